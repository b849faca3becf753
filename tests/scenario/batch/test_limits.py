"""Runaway scenario files, hostile names, and batches of many cases."""

import pytest

from traffic_ca import InputError, InputWarning, read_result, run_batch, run_scenario
from traffic_ca.cli import batch_progress, main
from traffic_ca.scenario.batch import sweeps

TEN = list(range(100, 110))


def sweep_of(*columns):
    return "".join(
        f'[[sweep]]\nname = "s{k}"\nwhere = {{}}\nset = "{c}"\nvalues = {TEN}\n'
        for k, c in enumerate(columns)
    )


@pytest.mark.parametrize(("count", "limit"), [(5, 100_000), (2, 299)])
def test_cases_are_counted_before_they_are_built(study, monkeypatch, count, limit):
    monkeypatch.setattr(sweeps, "MOST_CASES", limit)
    monkeypatch.setattr(sweeps, "Case", lambda *_: pytest.fail("a case was built"))
    with pytest.raises(InputError, match=f"over {limit:,} cases"):
        run_batch(study.change(sweep_of(*["capacity"] * count) + "[[sweep]]\nclose_each = {}"), study.out)


def test_a_sweep_that_changes_what_is_closed_is_counted_exactly(study, monkeypatch):
    monkeypatch.setattr(sweeps, "MOST_CASES", 5)
    text = '[[sweep]]\nwhere = {link_id = "a"}\nset = "lanes"\nvalues = [2, 1]\n'
    text += "[[sweep]]\nclose_each = {lanes = 2}"
    assert len(run_batch(study.change(text), study.out)) == 3 + 2


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("a." * 50_000 + "a = 1", "line 2: a key has over 20 parts"),
        ("[" + "'a' . \"b\" . " * 25_000 + "c]", "line 2: a key has over 20 parts"),
        ("a = " + "[{a = " * 900 + "1" + "}]" * 900, "line 2: brackets are nested over 20 deep"),
        ('[[sweep]]\nvalues = [1]\nkey = "model' + ".a" * 50_000 + '"', "key has over 20 parts"),
        (sweep_of(*["capacity"] * 101), "the limit is 100 sweeps"),
        ("[[edits]]\n" * 250_000, "keys, lists and decimals. The limit is 500,000"),
        ("#" * 10_000_000, "over 10,000,000 bytes"),
        ("[outputs]\nturn_flows = [\n" + "1,\n" * 5_000 + "]\nskims = 3", "line 5005: outputs.skims is 3"),
        ("".join(f"k{k} = 1\n" for k in range(3_000)), "line 2: unknown key 'k0'"),
    ],
    ids=[
        "key",
        "heading",
        "brackets",
        "sweep's key",
        "sweeps",
        "entries",
        "bytes",
        "long list",
        "many faults",
    ],
)
def test_a_runaway_file_is_refused(study, text, refusal):
    with pytest.raises(InputError, match=refusal):
        run_batch(study.change(text), study.out)


def test_dots_and_brackets_in_text_and_comments_are_no_levels(study):
    noise = "a.[{" * 30 + "b." * 30
    text = f'# {noise}\n[[edits]]\nwhere = {{}}\nset.link_type = """\n{noise}\\""""\n'
    assert run_scenario(study.change(text)).links["link_type"][0] == noise + '"'
    with pytest.raises(InputError, match="line 7: unknown key"):
        run_scenario(study.change(text + "clse = true"))


def test_a_hundred_bases_are_read_and_more_are_not_called_a_loop(study):
    for k in range(1, 102):
        study.write(f"{k}.toml", f'base = "{k - 1 or "today"}.toml"')
    assert run_scenario(study.folder / "100.toml").converged
    with pytest.raises(InputError, match="over 100 bases, the limit"):
        run_scenario(study.folder / "101.toml")


@pytest.mark.parametrize("name", ["..", ".", "comparison.csv", "totals.csv", ".traffic-ca.json"])
def test_a_file_whose_stem_is_no_folder_of_its_own_is_refused(study, name):
    scenario, out = study.change("", name), study.out / "deep"
    if scenario.stem != name:
        pytest.skip("this Python takes the whole name for the stem")
    with pytest.raises(InputError, match="Rename it"):
        run_batch(scenario, out)
    assert not study.out.exists()


@pytest.mark.parametrize(
    "setting",
    [
        'outputs.counts = "{}/counts.csv"',
        'network.links = "{}/links.csv"',
        '[[classes]]\ndemand = "{}/demand.omx"',
    ],
)
def test_a_batch_does_not_read_a_result_that_it_is_about_to_replace(study, setting):
    today, folder = study.today, study.out / "today"
    run_scenario(today).save(folder)
    (folder / "counts.csv").write_text("from_node,to_node,count\n1,2,100\n")
    (folder / "demand.omx").touch()
    with pytest.raises(InputError, match="reads the results of today, which this batch would replace"):
        run_batch([today, study.change(setting.format(folder.as_posix()), "later")], study.out, force=True)


def test_no_name_leads_out_of_the_folder(study):
    text = r"""
        [network]
        links = "links.csv"
        [[classes]]
        name = '..\..\class'
        demand = "demand.csv"
        [outputs]
        skims = true
        select_link = { '..' = ["a"], 'C:\set' = ["b"] }
        [[sweep]]
        name = "NAME"
        where = {}
        set = "link_type"
        values = ["../../up", "/root", '..\..\up', "..", "é", "É"]
    """
    scenarios = [
        study.write(f"s{k}.toml", text.replace("NAME", name)) for k, name in enumerate(["../..", "." * 300])
    ]
    before = set(study.folder.iterdir())
    table = run_batch(scenarios, study.out)
    assert set(study.folder.iterdir()) == before | {study.out}
    assert len({str(file).casefold() for file in study.out.glob("s[01]/*/links.csv")}) == 12
    assert len(list(study.out.rglob("links.csv"))) == 12
    assert list(read_result(study.out / table["case"][0]).selected_trips) == ["..", "C:\\set"]


def test_a_warning_that_cases_share_comes_once_and_checking_shows_progress(study, capsys, monkeypatch):
    scenario = study.change('[[sweep]]\nkey = "model.demand_scale"\nvalues = [10, 20, 30, 40]')
    with pytest.warns(InputWarning) as given:
        run_batch(scenario, study.out)
    monkeypatch.setattr(batch_progress, "SECONDS_BEFORE_CHECKS_ARE_SHOWN", 0)
    with pytest.raises(SystemExit):
        main(["run", str(scenario), "--out", str(study.out), "--force"])
    log = capsys.readouterr().err
    for told in log, "\n".join(str(each.message) for each in given):
        assert told.count("Demand far beyond capacity") == 1
        assert "3 more cases have such warnings" in told
    assert "case: checking case 1 of 4." in log
    assert "12,000 trips" in " ".join(read_result(study.out / "case" / "demand_scale=40").warnings)
