"""What the public functions make of their arguments."""

import hashlib

import pytest

import traffic_ca as tca
from tests.report.samples import TWO_ROADS, solved, street, trips
from traffic_ca.cli.console import passing_warnings

NETWORK = tca.Network(TWO_ROADS)


def test_every_public_name_loads():
    assert [getattr(tca, name).__name__.removeprefix("traffic_ca.") for name in tca.__all__] == tca.__all__


def test_a_doubt_is_given_once_before_the_solve_at_the_caller_s_line():
    spur = tca.Network(TWO_ROADS.assign(to_node=[2, 3]))
    with pytest.warns(tca.InputWarning) as given:
        so_far = []
        result = tca.assign(spur, trips(), progress=lambda _: so_far.append(len(given)))
    assert so_far[0] == len(given) == len(result.warnings)
    assert {each.filename for each in given} == {__file__}


def test_counts_may_be_a_file_which_the_summary_records(tmp_path):
    (tmp_path / "counts.csv").write_bytes(text := b"link_id,count\na,150\n")
    result = solved(counts=tmp_path / "counts.csv")
    assert result.counts["difference"].tolist() == pytest.approx([50])
    assert result.summary["inputs"]["counts.csv"] == hashlib.sha256(text).hexdigest()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: tca.assign(NETWORK, trips(), skims="no"), "skims is 'no'"),
        (lambda: tca.compare(NETWORK, trips(), ["msa", 3]), "List each once"),
        (lambda: tca.verify(NETWORK, trips(), street()), "not the network's"),
    ],
)
def test_an_argument_that_would_be_misread_is_refused(call, cause):
    with pytest.raises(tca.InputError, match=cause):
        call()


def test_compare_names_an_unknown_option():
    with pytest.raises(TypeError, match="Did you mean 'threads'"):
        tca.compare(NETWORK, trips(), ["msa"], thread=1)


@pytest.mark.parametrize(
    "call",
    [
        lambda **options: tca.assign(NETWORK, trips(), method="frank-wolfe", **options),
        lambda **options: tca.compare(NETWORK, trips(), ["frank-wolfe"], **options),
    ],
)
def test_only_a_run_that_stops_short_warns_of_it(call, recwarn):
    call()
    assert not recwarn.list
    with pytest.warns(
        tca.ConvergenceWarning, match=r"\(max_iterations\).* 5.00e-01, short of 1e-06"
    ) as given:
        call(max_iterations=0)
    assert [each.filename for each in given] == [__file__]


def test_a_command_does_not_repeat_that_warning(recwarn):
    with passing_warnings():
        assert not tca.assign(NETWORK, trips(), method="frank-wolfe", max_iterations=0).converged
    assert not recwarn.list
