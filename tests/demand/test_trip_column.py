import pytest

import traffic_ca as tca
from tests.refusals import fault_of


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "od.csv").write_text(text)
        return tca.read_demand(tmp_path / "od.csv", **options)

    return read


def pairs(demand):
    return {(origin, destination): trips for origin, destination, trips in demand.trips.to_numpy()}


@pytest.mark.parametrize(
    "heading", ["trip_id", "ID", "personId", "HH ID", "OBJECTID", "respondent_id", "tripkey"]
)
def test_an_id_is_not_read_as_trips(read, heading):
    text = f"{heading},origin,destination\n501,1,2\n777,2,1\n502,1,2\n"
    assert 'columns={"trips": ""}' in fault_of(read, text)
    assert read(text, columns={"trips": heading}).total == 1780
    demand = read(text, columns={"trips": ""})
    assert (pairs(demand), demand.warnings) == ({(1, 2): 2, (2, 1): 1}, ())


@pytest.mark.parametrize(
    "text",
    [
        "o,d\n1,2\n",
        "o,d,mode\n1,2,car\n",
        "o,d,person,hour\n1,2,5,8\n",
        "trip,o,d\n" + "".join(f"{row},1,2\n" for row in range(9)),
        "lfd,o,d\n" + "".join(f"{row},1,2\n" for row in range(9)),
    ],
)
def test_other_lists_of_single_trips_are_told_the_option(read, text):
    assert 'columns={"trips": ""}' in fault_of(read, text)
    assert read(text, columns={"trips": ""}).total == text.count("\n") - 1


@pytest.mark.parametrize("heading", ["AM", "hybrid", "MID", "trip", "cars_paid"])
def test_a_lone_column_of_any_other_name_is_the_trips(read, heading):
    demand = read(f"o,d,{heading}\n1,2,5\n2,1,6\n")
    assert (demand.total, demand.warnings) == (11, ())


@pytest.mark.parametrize("heading", ["departure", "HH", "record", "Person"])
def test_a_column_that_may_be_no_trips_is_in_doubt(read, heading):
    assert 'columns={"trips": ""}' in read(f"o,d,{heading}\n1,2,8\n").warnings[0]


@pytest.mark.parametrize("text", ["origin,destination,trips\n", "origin,destination,trips\n1,2,0\n"])
def test_a_demand_without_trips_says_so(read, text):
    assert read(text).warnings == ("od.csv holds no trips, so nothing is assigned from it.",)


@pytest.mark.parametrize(
    "ends", ["RCIndex,RCIndex:1", "Rows,Columns", '"Row ID\'s","Col ID\'s"', "TAZ,TAZ:1"]
)
def test_transcads_list_of_cells(read, ends):
    assert pairs(read(f"{ends},SOV,HOV\n1,1,,\n1,2,30,\n2,1,5,4\n", matrix="SOV")) == {(1, 2): 30, (2, 1): 5}


def test_transcads_dictionary_gives_the_headings(read, tmp_path):
    fields = "".join(
        f'"{name}",I,1,8,0,8,0,,"","",,"Blank",\n' for name in ("Origin", "Destination", "SOV", "HOV")
    )
    (tmp_path / "od.dcc").write_text("\n0\n" + fields)
    assert pairs(read("1,1,2,0\n1,2,30,7\n", matrix="SOV")) == {(1, 1): 2, (1, 2): 30}
    assert read("Origin,Destination,SOV,HOV\n1,2,30,7\n", matrix="HOV").total == 7


def test_cubes_matrices_are_not_added_together(read):
    text = "I,J,M,V\n1,2,1,30\n1,2,2,7\n2,1,1,5\n"
    assert "'M1', 'M2'" in fault_of(read, text)
    demand = read(text, matrix="M1")
    assert (pairs(demand), demand.warnings) == ({(1, 2): 30, (2, 1): 5}, ())
    assert read("I,J,M,V\n1,2,1,30\n2,1,1,5\n").total == 35


@pytest.mark.parametrize(
    "text", ["1,2,1,30\n2,1,1,5\n", "  1  2  9  30\n  2  1  9  5\n", "1;2;3;30\n2;1;3;5\n"]
)
def test_a_list_without_headings_is_read_by_the_places_of_its_columns(read, text):
    assert 'columns={"origin": "1", "destination": "2", "trips": "3"}' in fault_of(read, text)
    places = {"origin": "1", "destination": "2", "trips": "4"}
    assert pairs(read(text, columns=places)) == {(1, 2): 30, (2, 1): 5}
