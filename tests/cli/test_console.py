import io
import sys

from traffic_ca.cli.console import say, show, show_table
from traffic_ca.cli.flags import listed
from traffic_ca.cli.progress import watching


def test_control_codes_in_users_text_are_spelled_out(capsys):
    say("link \x1b[2J\r7", label="warning")
    assert capsys.readouterr().err == "warning: link \\x1b[2J\\x0d7\n"


def test_a_stream_that_cannot_encode_a_letter_still_gets_the_message(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii", newline=""))
    show("1 → 2")
    assert sys.stdout.buffer.getvalue() == b"1 \\u2192 2\n"


def test_a_table_is_aligned(capsys):
    show_table([["name", "n"], ["[b]", 1000]])
    assert capsys.readouterr().out == "name     n\n[b]   1000\n"


def test_a_quoted_entry_may_hold_a_comma():
    assert listed("--select-link", ['1, "a,b"', "007"]) == ["1", "a,b", "007"]


def test_a_log_gets_a_line_per_decade_of_the_gap_and_per_ten_seconds(capsys):
    with watching() as progress:
        for iteration, (gap, seconds) in enumerate([(0.5, 0), (0.2, 1), (0.04, 2), (0.03, 11), (0.03, 12)]):
            progress({"iteration": iteration, "relative_gap": gap, "seconds": seconds})
    assert [line.split()[1] for line in capsys.readouterr().err.splitlines()] == ["0", "2", "4"]
