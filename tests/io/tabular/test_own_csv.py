import csv

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from traffic_ca import read_network
from traffic_ca.io.tabular.own_csv import read_own_csv, write_csv
from traffic_ca.tables.text import TEXT

FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "\r=1", " =1", "'=1", '=HYPERLINK("x";"y")']


def test_no_text_reaches_a_spreadsheet_as_a_formula(tmp_path):
    frame = pd.DataFrame({"=name": pd.array(FORMULAS, TEXT), "change": -1.5})
    write_csv(frame, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        names, changes = zip(*csv.reader(file), strict=True)
    assert list(names) == [f"'{text}" for text in ["=name", *FORMULAS]] and changes[1] == "-1.5"
    pd.testing.assert_frame_equal(read_own_csv(tmp_path / "out.csv", ["=name"]), frame)


def test_what_we_write_is_read_back_as_input_too(tmp_path):
    links = pd.DataFrame({"from": ["-A", "=B"], "to": ["=B", "'C"], "time": 0.1 + 0.2, "capacity": 1})
    write_csv(links, tmp_path / "links.csv")
    read = read_network(tmp_path / "links.csv").links
    assert (
        read[["from_node", "to_node", "free_flow_time", "capacity"]].to_numpy().tolist()
        == links.to_numpy().tolist()
    )


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    st.lists(
        st.tuples(
            st.none() | st.text("'=-+@\t\r\n\",; 07.aé"), st.floats(), st.integers(-(2**63), 2**63 - 1)
        ),
        min_size=1,
    )
)
def test_any_table_comes_back_exactly(tmp_path_factory, rows):
    text, number, whole = zip(*rows, strict=True)
    frame = pd.DataFrame(
        {"text": pd.array(text, TEXT), "number": number, "whole": np.array(whole), "flag": True}
    )
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    write_csv(frame, path)
    pd.testing.assert_frame_equal(read_own_csv(path, ["text"]), frame, check_exact=True)
