"""``components = "parts.csv"``, and ``[defaults]``."""

from pathlib import Path

import pandas as pd
import pytest

import pmopt

EXAMPLES = Path(__file__).parents[2] / "examples"
HEADER = "name,group,copies,need,Beta,Eta,Cp,Cf,MTTR\n"
PUMP = "pump,,3,2,2.5,6000,2000,8000,200\n"


@pytest.fixture
def load(tmp_path):
    def run(table, rest="", model="system", components='"parts.csv"'):
        (tmp_path / "parts.csv").write_text(table, encoding="utf-8")
        problem = f'model = "{model}"\ntime_unit = "hour"\ncomponents = {components}\n{rest}'
        (tmp_path / "problem.toml").write_text(problem, encoding="utf-8")
        return pmopt.load(tmp_path / "problem.toml")

    return run


def weibull(shape, scale):
    return {"dist": "weibull", "shape": shape, "scale": scale}


def test_a_list_gives_the_bundled_system(load):
    table = (
        "Tag,Group,Qty,Need,Model,Beta,Eta,Cp,costs.failure,durations.replacement,MTTR,Site\n"
        "pump,,3,2,,2.5,6000,2000,6000,24,224,north\n"
        "drive,,,,Age replacement,3,20000,9000,8000,8,128,north\n"
        "mains,power,,,,1.6,4000,300,900,4,52,south\n"
        "generator,power,,,failure_finding,1.8,30000,5000,,24,,south\n"
    )
    rest = (
        "costs.downtime = 400\ngroups.power.need = 1\n"
        "[defaults]\ncosts.inspection = 150\ndurations.inspection = 2\n"
    )
    assert load(table, rest) == pmopt.example("system")


def test_the_example_serves_both_models_and_a_saved_problem_holds_its_parts(tmp_path):
    system, visits = (pmopt.load(EXAMPLES / f"plant_{name}.toml") for name in ("system", "visits"))
    assert list(system.components) == list(visits.components)
    assert system.groups == visits.groups
    assert system.value("groups.conveyors") == {"of": ["conveyor A", "conveyor B"], "need": 1}
    assert system.value("components.feed pump.costs") == {"replacement": 1900, "failure": 5100}
    assert visits.value("components.feed pump.costs") == {"replacement": 1900, "repair": 7000}
    assert system.value("components.mixer motor.model") == "minimal_repair"
    assert system.value("components.level switch.costs.inspection") == 60
    assert visits.value("components.level switch.staggered") is True
    for model in (system, visits):
        assert pmopt.load(pmopt.save(model, tmp_path / "saved.toml")) == model


def test_a_frame_and_defaults_from_python():
    parts = pd.DataFrame(
        {"part": [1.1, 2], "need": ["2oo3", None], "lifetime.scale": [5, 7], "Model": ["X1", "X2"]}
    )
    shared = pmopt.AgeReplacement(lifetime=weibull(2, 1), costs={"replacement": 3})
    model = pmopt.load({"model": "system", "components": parts, "defaults": shared})
    assert model == pmopt.System(
        components={
            "1_1": {"model": shared, "lifetime": weibull(2, 5), "copies": 3, "need": 2},
            "2": {"model": shared, "lifetime": weibull(2, 7)},
        }
    )


def test_defaults_serve_typed_components_too():
    problem = {
        "model": "system",
        "defaults": {"model": "minimal_repair", "lifetime": weibull(2, 9), "costs.repair": 4},
        "components": {
            "a": {"lifetime": {"dist": "exponential", "mean": 3}},
            "b": {"lifetime": {"scale": 5}, "costs": {"replacement": 1}},
            "c": {"availability": 0.99},
        },
    }
    model = pmopt.load(problem)
    assert model.value("components.a.lifetime") == {"dist": "exponential", "mean": 3}
    assert model.value("components.b.lifetime") == weibull(2, 5)
    assert model.value("components.b.costs") == {"replacement": 1, "repair": 4}
    assert model.value("components.c.model") == "fixed"


def test_rows_with_no_decision_and_members_of_several_groups(load):
    model = load(
        "name,group,group need,availability,policy,Beta,Eta\n"
        'grid,"left; right",1,0.99,,,\na,left,,,run to failure,2,5\nb,right,,,,2,5\n'
    )
    assert [decision.name for decision in model.decisions] == ["b.age"]
    assert model.value("groups") == {
        "left": {"of": ["grid", "a"], "need": 1},
        "right": {"of": ["grid", "b"], "need": 1},
    }


def test_a_group_with_no_need_gets_a_warning(load):
    with pytest.warns(pmopt.PmoptWarning, match="no need is given for pair, so all members must"):
        load("name,group,Beta,Eta\na,pair,2,5\nb,pair,2,5\n")


def test_a_groups_name_is_matched_however_it_is_typed(load):
    table = (
        "name,group,group need,Beta,Eta\na,air side,1,2,5\nb,Air\xa0Side,,2,5\nc,air sdie,,2,5\n"
    )
    with pytest.warns(pmopt.PmoptWarning, match="only one member is in air sdie"):
        assert load(table).groups["air side"].of == ("a", "b")


def test_a_doubtful_column_is_settled_beside_the_files_name(load):
    table = "name,Beta,Eta,price,b10\npump,2,5,30,1.6\n"
    with pytest.raises(pmopt.InputError, match=r'\'price\' looks like .* ignore = \["price"\]'):
        load(table)
    settled = '{ file = "parts.csv", columns = { Cp = "price" }, ignore = ["b10"] }'
    assert load(table, components=settled).value("components.pump.costs.replacement") == 30


@pytest.mark.parametrize("model", ["system", "grouped_maintenance"])
@pytest.mark.parametrize(
    ("rows", "rest", "message"),
    [
        ("fan,,1,1,-2,5,1,2,3\n", "", r"parts.csv, row 3: components\.fan\.lifetime\.shape: must"),
        ("fan,,1,1,2,n/a,1,2,3\n", "", r"row 3: components\.fan\.lifetime\.scale: must be a num"),
        ("fan,,2,3,2,5,1,2,3\n", "", r"row 3: components\.fan\.need: is 3"),
        ("fan,,1.5,1,2,5,1,2,3\n", "", r"row 3: components\.fan\.copies"),
        ("fan,,1,1,,,1,2,3\n", "", r"row 3: components\.fan\.lifetime: is missing"),
        (PUMP, "", "row 3: 'pump' is already on row 2"),
        (",,1,1,2,5,1,2,3\n", "", "row 3: has no name"),
        ("fan,pump,1,1,2,5,1,2,3\n", "", "row 2: 'pump' is a group of other rows"),
        ("x,y,,1,,,,,\ny,x,,1,,,,,\n", "", r"row \d: groups\.\w: is inside itself"),
        ("fan,air,1,1,2,5,1,2,3\n", "groups.air.need = 2", r"row 3: groups\.air\.need: is 2"),
        ("fan,air,1,1,2,5,1,2,3\n", "groups.airs.need = 1", "no row is in it; did you mean 'air'"),
        ("", "defaults.costs.replacment = 1", r"defaults\.costs\.replacment: no component has"),
    ],
)
def test_an_error_names_the_component_and_the_row(load, model, rows, rest, message):
    with pytest.raises(pmopt.InputError, match=message):
        load(HEADER + PUMP + rows, rest, model)


@pytest.mark.parametrize(
    ("table", "components", "message"),
    [
        ("name,Beta,Eta (days)\na,2,5\n", '"parts.csv"', "in days, but .* 'hour'"),
        (
            "name,Beta,Eta,time_unit\na,2,5,hour\nb,2,5,day\n",
            '"parts.csv"',
            r"row 3: .*b\.time_unit",
        ),
        ("name,model,Beta,Eta\na,age_replacment,2,5\n", '"parts.csv"', "row 2: components.a.model"),
        ("Beta,Eta\n2,5\n", '"parts.csv"', "name: no column has a usual name"),
        (HEADER + PUMP, '"absent.csv"', "components: .*absent.csv"),
    ],
)
def test_a_list_that_cannot_be_read(load, table, components, message):
    with pytest.raises(pmopt.InputError, match=message):
        load(table, components=components)
