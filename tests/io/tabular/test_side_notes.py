import openpyxl
import pytest

import traffic_ca as tca
from tests.refusals import fault_of


def workbook(path, **cells):
    book = openpyxl.Workbook()
    book.active.append(["from_node", "to_node", "free_flow_time", "capacity"])
    for node in range(1, 6):
        book.active.append([node, node + 1, 1.5, 900])
    for place, value in cells.items():
        book.active[place] = value
    book.save(path / "links.xlsx")
    return path / "links.xlsx"


@pytest.mark.parametrize("place", ["E3", "K4", "K2", "G9", "XFD1048576"])
def test_a_cell_beside_the_table_is_left_out_and_named(tmp_path, place):
    network = tca.read_network(workbook(tmp_path, **{place: "checked 1,5"}))
    assert network.links["free_flow_time"].tolist() == [1.5] * 5
    (warning,) = network.warnings
    assert f"links.xlsx cell {place} is under no heading" in warning


def test_a_small_table_beside_the_links_is_one_warning(tmp_path):
    (warning,) = tca.read_network(workbook(tmp_path, G2="Total", H2=4500, G3="Mean", H3=900)).warnings
    assert "G2" in warning and "3 more cells" in warning


def test_a_column_that_has_lost_its_heading_is_refused(tmp_path):
    file = workbook(tmp_path, **{f"E{row}": 2 for row in range(2, 7)})
    assert "column E has values but no heading" in fault_of(tca.read_network, file)
