import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.scenario.studies import TODAY
from traffic_ca import InputError
from traffic_ca.scenario.read import read_scenario

TWO_CLASSES = """
[network]
links = "links.csv"
columns = { capacity = "CAP_AM", length = "KM" }
delay = { function = "conical", alpha = 4 }
[[classes]]
name = "car"
demand = "demand.csv"
toll_weight = 2
[[classes]]
name = "truck"
demand = "demand.csv"
pce = 2
banned = { link_type = ["local", "main"] }
[[edits]]
where = { link_id = "a" }
close = true
[model]
route_choice = { model = "logit", theta = 0.1 }
objective = "system"
"""


def refusal(file):
    with pytest.raises(InputError) as error:
        read_scenario(file)
    return str(error.value)


def test_tables_merge_by_key_classes_by_name_edits_follow_and_lists_replace(study):
    study.write("today.toml", TWO_CLASSES)
    scenario = read_scenario(
        study.change("""
            [network]
            columns = { capacity = "CAP_PM" }
            delay = { alpha = 6 }
            [[classes]]
            name = "truck"
            banned = { link_type = ["local"] }
            [[edits]]
            where = { link_id = "b" }
            set = { toll = 1 }
        """)
    )
    assert scenario.table("network")["columns"] == {"capacity": "CAP_PM", "length": "KM"}
    assert scenario.table("network")["delay"] == {"function": "conical", "alpha": 6}
    car, truck = scenario.settings["classes"]
    assert (car["toll_weight"], truck["pce"], truck["banned"]) == (2, 2, {"link_type": ["local"]})
    assert [entry.place for entry in scenario.edits] == ["today.toml, edit 1", "case.toml, edit 1"]


def test_what_a_base_meant_for_another_choice_is_not_inherited(study):
    study.write("today.toml", TWO_CLASSES)
    changes = """
        network.delay.function = "bpr"
        classes = [{ name = "car", value_of_time = 12 }]
        model.route_choice = false
        solver.objective = "user"
    """
    scenario = read_scenario(study.change(changes))
    assert scenario.table("network")["delay"] == {"function": "bpr"}
    assert "toll_weight" not in scenario.settings["classes"][0]
    assert scenario.table("model") == {"objective": "user"}


def test_zero_and_false_are_values_where_they_can_be(study):
    changes = "network.block_zones = false\nmodel.toll_weight = 0\nclasses = [{ banned = { paved = false } }]"
    scenario = read_scenario(study.change(changes))
    assert scenario.table("network")["block_zones"] is False
    assert scenario.table("model") == {"toll_weight": 0}
    assert scenario.settings["classes"][0]["banned"] == {"paved": False}


def test_paths_start_from_the_file_that_names_them(study, monkeypatch):
    later = study.write("future/demand.csv", "origin,destination,trips\n1,2,400\n")
    study.write("future/2040.toml", "base = '..\\today.toml'\n[[classes]]\ndemand = 'demand.csv'")
    monkeypatch.chdir(study.folder.parent)
    scenario = read_scenario(f"{study.folder.name}/future/2040.toml")
    assert scenario.table("network")["links"] == study.folder / "links.csv"
    assert scenario.settings["classes"][0]["demand"] == later


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_a_file_saved_by_another_editor_reads_the_same(study, encoding, ending):
    file = study.folder / "saved.toml"
    file.write_bytes(f"# Brücke{TODAY}".replace("\n", ending).encode(encoding))
    assert read_scenario(file).settings == read_scenario(study.today).settings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[solver]\n\ngpa = 1e-4", ["case.toml line 4", "'gpa' in [solver]", "Did you mean 'gap'?"]),
        ("[solver]\nmax-iterations = 4", ["Did you mean 'max_iterations'?"]),
        ("[[edit]]\nclose = true", ["line 2", "Did you mean 'edits'?"]),
        ("[[edits]]\nclose = true\n[[edits]]\nwere = {}", ["line 5", "Did you mean 'where'?"]),
        ("[network]\ndelay = { alpah = 4 }", ["[network.delay]", "Did you mean 'alpha'?"]),
        ("[network]\ndelay = [\n{ alpah = 4 },\n]", ["line 3", "Did you mean 'alpha'?"]),
        ("[outputs.select_link.x]\nlink = [1]", ["Did you mean 'links'?"]),
        ("[solver]\nskims = true", ["belongs in [outputs]"]),
        ("[solver]\nbase = 'x.toml'", ["belongs in the top of the file"]),
        ("[solver]\ngap = '1e-4'", ['solver.gap is "1e-4"', "a number"]),
        ("[solver]\ngap = nan", ["finite number"]),
        ("[solver]\nmax_iterations = 1.5", ["a whole number"]),
        ("[model]\nelastic = true", ["model.elastic is true", "a table"]),
        ("[model]\nelastic = { slope = { matrix = 'm' } }", ["needs the key 'file'"]),
        ("[[classes]]\nscale = -1", ["classes.scale is -1", "greater than or equal to 0"]),
        ("[classes]\nscale = 2", ["write [[classes]]"]),
        ("[network]\ndelay = { function = 'os.system' }", ['"os.system"', "'bpr', 'conical'"]),
        ("[network]\nturns = 'turns.csv'", ["line 3", "network.turns", "turns.csv", "does not exist"]),
        ('[network]\nlinks = "C:\\data\\links.csv"', ["not TOML", "line 3", "forward slashes"]),
        ("network.links = 'link.csv'", ["Did you mean 'links.csv'?"]),
        ("network.links = 'SiouxFall'", ["Did you mean 'SiouxFalls'?"]),
        ("[[classes]]\nname = 'truck'\npce = 2", ["'truck' has no demand"]),
        ("classes = [{ scale = 1 }, { name = 'x' }]", ["each needs a name"]),
        ("classes = [{ name = 'x' }, { name = 'x' }]", ["two classes are named 'x'"]),
        ("model.objective = 'user'\nsolver.objective = 'user'", ["both [model] and [solver]"]),
        ("format_version = 2\nnew_key = 1", ["format_version is 2", "Upgrade"]),
    ],
)
def test_a_fault_is_named_with_its_way_out(study, text, words):
    message = refusal(study.change(text))
    assert [word for word in words if word not in message] == [], message
    assert "\n" not in message


def test_all_mistyped_keys_are_listed_at_once(study):
    assert (
        len(refusal(study.change("solver.gpa = 1\nnetwork.node = 'x'\noutput.skims = true")).split("\n")) == 3
    )


def test_a_fault_in_a_base_names_the_base(study):
    study.write("today.toml", TODAY + "treads = 2")
    assert refusal(study.change("")).startswith("today.toml line 9: unknown key 'treads'")


def test_a_mistyped_class_is_not_taken_for_a_new_one(study):
    study.write("today.toml", TWO_CLASSES)
    assert "Did you mean 'truck'?" in refusal(study.change("[[classes]]\nname = 'trucks'\nscale = 2"))
    assert "demand_scale" in refusal(study.change("[[classes]]\nscale = 2"))


def test_a_loop_of_bases_is_spelled_out(study):
    study.write("today.toml", "base = 'sub/../case.toml'")
    assert "case.toml -> today.toml -> case.toml" in refusal(study.change(""))


def test_missing_scenarios_and_bases_are_named(study):
    assert "absent.toml" in refusal(study.folder / "absent.toml")
    assert "line 1: base names" in refusal(study.write("x.toml", "base = 'absent.toml'"))
    assert "not a run" in refusal(study.folder)


def test_a_base_may_name_a_missing_file_that_is_replaced(study):
    study.write("today.toml", TODAY.replace("demand.csv", "absent.csv"))
    scenario = read_scenario(study.change("[[classes]]\ndemand = 'demand.csv'"))
    assert scenario.settings["classes"] == [{"demand": study.folder / "demand.csv"}]


def test_text_in_a_code_page_is_refused(study):
    study.today.write_bytes("\n# Brücke".encode("cp1252"))
    assert "today.toml line 2: this is not UTF-8" in refusal(study.today)


KEYS = st.sampled_from(
    [
        *["base", "network", "links", "delay", "classes", "name", "banned", "edits", "where", "set", "add"],
        *["model", "elastic", "slope", "file", "solver", "objective", "outputs", "select_link", "counts"],
        *["sweep", "values", "function", "format_version", "x"],
    ]
)
VALUES = st.recursive(
    st.sampled_from(["1", "-0.5", "inf", "true", "false", "'links.csv'", "''", "2026-01-01", '"\\u0000"']),
    lambda inner: (
        st.lists(inner, max_size=2).map(lambda items: f"[{', '.join(items)}]")
        | st.dictionaries(KEYS, inner, max_size=3).map(
            lambda table: f"{{ {', '.join(f'{key} = {value}' for key, value in table.items())} }}"
        )
    ),
    max_leaves=6,
)


@settings(derandomize=True, max_examples=150, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.dictionaries(KEYS, VALUES, max_size=2))
def test_any_toml_is_read_or_refused_with_a_message(study, content):
    file = study.write("any.toml", "\n".join(f"{key} = {value}" for key, value in content.items()))
    try:
        assert read_scenario(file).name == "any"
    except InputError as error:
        assert ".toml" in str(error) or ".csv" in str(error)
