"""Registers as people keep them. Each is compared with the same assets under dotted names."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pmopt

SHORT_NAMES = Path(__file__).with_name("fleet_short_names.csv")
DOTTED = {
    "lifetime.shape": [2.2, 3.5],
    "lifetime.scale": [12000, 150],
    "costs.replacement": [500, 40],
    "costs.failure": [2500, 360],
}
SHAPES, SCALES, PLANNED, ADDED = DOTTED.values()
WHOLE = [3000, 400]
AGES = pytest.approx([5372.7, 59.000], rel=1e-5)


@pytest.fixture(scope="module")
def model():
    return pmopt.example("age_replacement")


def ages(model, table, **options):
    return pmopt.fleet(model, table, **options).to_frame()["age"].tolist()


def test_beta_and_eta_are_the_shape_and_the_scale(cli):
    run = cli("fleet", SHORT_NAMES, "--problem", "age_replacement", "--json")
    assert [asset["policy"]["age"] for asset in run.json["assets"]] == AGES
    assert "'Beta' as lifetime.shape" in run.json["understood"]


@pytest.mark.parametrize(
    "headers",
    [
        "Beta,Eta,Cp,Cf",
        "β,η (h),C_p,C_f",
        "shape,scale,planned cost,unplanned cost",
        "Weibull Shape,Characteristic Life (hours),PM cost ($),CM cost ($)",
        "weibull_beta,eta_hours,cost_preventive,cost_corrective",
        "Shape (β),Scale (η),Replacement cost,Cost of breakdown",
        "beta,alpha,CP,CU",
        "alpha,beta,cp,cf",
    ],
)
def test_short_names_with_a_failures_whole_cost(model, headers):
    table = dict(zip(headers.split(","), (SHAPES, SCALES, PLANNED, WHOLE), strict=True))
    assert ages(model, table) == AGES


def test_whole_amounts_are_less_the_problems_own_replacement(model):
    short, dotted = {"Cf": [5], "MTTR": [30]}, {"costs.failure": [4], "durations.failure": [22]}
    assert pmopt.fleet(model, short).to_frame().equals(pmopt.fleet(model, dotted).to_frame())


def test_a_failures_whole_cost_is_a_minimal_repairs():
    base = pmopt.example("minimal_repair").with_values({"durations.*": 0})
    table = {"Beta": [2.5], "Eta": [1000], "Cp": [1], "Cf": [5]}
    assert pmopt.fleet(base, table).to_frame()["interval"][0] == pytest.approx(446.658388)


def test_eta_is_a_weibulls_whatever_the_problem_has(model):
    gamma = model.with_values({"lifetime": {"dist": "gamma", "shape": 3, "scale": 100}})
    assert ages(gamma, {"Beta": SHAPES, "Eta": SCALES, "Cp": PLANNED, "Cf": WHOLE}) == AGES


@pytest.mark.parametrize(
    "header", ["MTBF", "failure cost", "Tp", "k", "lambda", "gamma", "B10 life", "alpha", "price"]
)
def test_an_unused_column_that_looks_like_a_parameter_stops_it(model, header):
    table = DOTTED | {header: [1.5, 7.0]}
    with pytest.raises(pmopt.InputError, match=f"'{header}' looks like a parameter.*--ignore"):
        pmopt.fleet(model, table)
    assert ages(model, table, ignore=[header]) == AGES


def test_an_unknown_column_beside_half_a_pair_stops_it(model):
    with pytest.raises(pmopt.InputError, match=r"'T63'.*did you mean 'lifetime\.scale'"):
        pmopt.fleet(model, {"Beta": SHAPES, "Age": [3, 4], "T63": SCALES})
    with pytest.raises(pmopt.InputError, match=r"'Havarie'.*did you mean 'Cf'"):
        pmopt.fleet(model, {"Cp": PLANNED, "Havarie": WHOLE})


@pytest.mark.slow
def test_the_register_that_fit_life_writes(cli, tmp_path):
    rng = np.random.default_rng(0)
    lives = {"belt": 600 * rng.weibull(4, 150), "seal": rng.lognormal(7, 0.6, 150)}
    pd.DataFrame(lives).melt(var_name="part", value_name="hours").to_csv(
        tmp_path / "a", index=False
    )
    costs = ("--set", "costs.replacement=1", "--set", "costs.failure=9")
    fits = cli("fit", "life", tmp_path / "a", "--by", "part", *costs, "--json", "--out", tmp_path)
    groups = fits.json["groups"].values()
    assert len({group["best"]["dist"] for group in groups}) == 2
    run = cli("fleet", tmp_path / "register.csv", "--problem", tmp_path / "problem.toml", "--json")
    for asset, group in zip(run.json["assets"], groups, strict=True):
        life = {"dist": group["best"]["dist"], **group["best"]["parameters"]}
        alone = pmopt.AgeReplacement(lifetime=life, costs={"replacement": 1, "failure": 9})
        assert asset["policy"] == pytest.approx(dict(pmopt.solve(alone, "exact")[0].policy))


def test_an_option_says_what_a_failure_cost_is(model):
    table = {"Beta": SHAPES, "Eta": SCALES, "Cp": PLANNED}
    assert ages(model, table | {"failure cost": WHOLE}, columns={"Cf": "failure cost"}) == AGES
    assert ages(model, table | {"x": ADDED}, columns={"costs.failure": "x"}) == AGES


def test_plain_labels_are_no_parameters(model):
    labels = {"No": [1, 2], "Cost centre": [4100, 4200], "kW": [7.5, 11], "Current": [3.2, 9]}
    assert ages(model, labels | DOTTED | {"Age": [3, 9], "Location": [12, 40]}) == AGES


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"Cf": [5], "costs.failure": [4]}, "both set costs.failure"),
        ({"alpha": [12], "beta": [2]}, "both set lifetime.shape"),
        ({"Eta years": [2]}, "is in years"),
        ({"Eta (1000 h)": [2]}, "not in thousands"),
        ({"Beta": [2], "time_unit": ["day"]}, "converts no units"),
        ({"Cf": [0.5]}, "cannot be less than costs.replacement"),
    ],
)
def test_what_cannot_be_settled_is_refused(model, table, message):
    with pytest.raises(pmopt.InputError, match=message):
        pmopt.fleet(model, table)


@pytest.mark.parametrize("cell", ["n/a", "NA", "-", "#N/A", "#DIV/0!", "nan", "?", "tbd"])
@pytest.mark.parametrize("header", ["Eta", "Cf", "lifetime.dist"])
def test_a_placeholder_is_its_rows_error_and_an_empty_cell_is_not(cli, tmp_path, header, cell):
    good = "weibull" if header == "lifetime.dist" else 900
    (tmp_path / "a.csv").write_text(f"Asset,Beta,{header}\na,2,{good}\nb,3,{cell}\nc,4,\n")
    run = cli("fleet", tmp_path / "a.csv", "--problem", "age_replacement", "--json")
    assert [error["row"] for error in run.json["errors"]] == [3]
    assert [asset["row"] for asset in run.json["assets"]] == [2, 4]


def test_a_family_needs_no_value_for_anothers_parameters(model, tmp_path):
    (tmp_path / "a.csv").write_text(
        "Part,Distribution,Beta,Eta,mu,sigma\na,Weibull 2P,3,800,n/a,n/a\nb,Log-normal,-,-,6,0.3\n"
    )
    laws = (
        {"dist": "weibull", "shape": 3, "scale": 800},
        {"dist": "lognormal", "mu": 6, "sigma": 0.3},
    )
    alone = [pmopt.solve(model.with_values({"lifetime": law}), "exact")[0] for law in laws]
    found = ages(model, pmopt.read_table(tmp_path / "a.csv"))
    assert found == pytest.approx([point.policy["age"] for point in alone])


def test_a_count_repeats_its_row(model):
    counted = pmopt.fleet(model, {"Qty": [3, 0, 2], "Cf": [5, 7, 9]}, count="Qty")
    assert counted.cost_rate == pytest.approx(pmopt.fleet(model, {"Cf": [5, 5, 5, 9, 9]}).cost_rate)


@pytest.mark.parametrize(
    ("labels", "message"),
    [({"Asset": ["a", "a"]}, "on several rows"), ({"Status": ["OK", "Retired"]}, "in service")],
)
def test_rows_that_may_be_no_further_asset_are_pointed_out(model, labels, message):
    with pytest.warns(pmopt.PmoptWarning, match=message):
        pmopt.fleet(model, labels | DOTTED)


def test_a_log_is_pointed_to_its_command(model):
    log = pd.DataFrame(
        {"unit": np.repeat(list("abc"), 5), "hours": np.tile([9, 20, 26, 41, 50], 3)}
    )
    with pytest.raises(pmopt.InputError, match="pmopt fit events"):
        pmopt.fleet(model, log)
