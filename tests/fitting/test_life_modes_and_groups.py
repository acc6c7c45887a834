import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import pmopt
from pmopt import InputError, PmoptWarning, fit_life

COSTS = ("--set", "costs.replacement=1", "--set", "costs.failure=9")


def weibull_of(ages, failed):
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(ages, ~failed), floc=0
    )
    return pytest.approx({"shape": shape, "scale": scale}, rel=2e-4)


@pytest.fixture(scope="module")
def two_modes():
    rng = np.random.default_rng(3)
    ages = np.array(
        [3000 * rng.weibull(0.7, 150), 1300 * rng.weibull(5, 150), rng.uniform(900, 3000, 150)]
    )
    names = np.array(["Surge", "Wear", "Still running"])
    return pd.DataFrame({"hours": ages.min(axis=0), "failure mode": names[ages.argmin(axis=0)]})


@pytest.fixture(scope="module")
def parts():
    rng = np.random.default_rng(4)
    hours = np.append(600 * rng.weibull(3, 25), 9000 * rng.weibull(3, 25))
    return pd.DataFrame({"part": ["belt"] * 25 + ["motor"] * 25, "hours": hours, "status": "F"})


def test_device_g_of_meeker_and_escobar(cli, public_data, tmp_path):
    found = cli(
        "fit", "life", public_data / "device_g.csv", "--dist=weibull", *COSTS, "--json"
    ).json
    assert {name: tuple(mode["parameters"].values()) for name, mode in found["modes"].items()} == {
        "Surge": pytest.approx((0.670993, 449.4689), rel=2e-6),
        "Wearout": pytest.approx((4.337282, 340.3842), rel=2e-6),
    }
    assert found["optimal_age"]["age"] == pytest.approx(205.42, abs=0.005)
    assert found["optimal_age"]["cost_rate"] == pytest.approx(0.0386426, rel=2e-6)


def test_turbine_wheels_of_nelson(public_data):
    fit = fit_life(pmopt.read_table(public_data / "turbine_wheels.csv"), "weibull")
    assert fit.best.parameters == pytest.approx({"shape": 2.175780, "scale": 46.77723}, rel=2e-6)
    assert fit.understood == "432 units, each inspected once; 106 had failed."


def test_each_mode_has_the_others_as_suspensions_and_the_model_has_them_in_series(two_modes):
    fit = fit_life(two_modes, "weibull")
    for name in ("Surge", "Wear"):
        expected = weibull_of(two_modes["hours"], two_modes["failure mode"] == name)
        assert fit.modes[name].parameters == expected
    product = np.prod([found.distribution.sf(800) for found in fit.modes.values()])
    assert fit.to_model().lifetime.sf(800) == pytest.approx(product)
    assert len(fit.plot().lines) == 4
    with pytest.raises(InputError, match="leave out --by"):
        fit_life(two_modes, by="failure mode")


@pytest.mark.slow
def test_limits_of_the_age_in_series_are_where_the_joint_profile_has_dropped(two_modes):
    fit = fit_life(two_modes, "weibull")
    found = fit.optimal_age(costs={"replacement": 1, "failure": 9})
    hours, modes = two_modes["hours"].to_numpy(), two_modes["failure mode"].to_numpy()

    def drop(logs):
        total = 0.0
        for name, (shape, scale) in zip(fit.modes, np.exp(logs).reshape(2, 2), strict=True):
            own = hours[modes == name] / scale
            total += (
                np.log(shape / scale * own ** (shape - 1)).sum() - ((hours / scale) ** shape).sum()
            )
        return 2 * (sum(mode.log_likelihood for mode in fit.modes.values()) - total)

    def optimality(logs, age):
        shapes, scales = np.exp(logs).reshape(2, 2).T

        def survival(t):
            return np.exp(-((t / scales) ** shapes).sum())

        hazard = (shapes / scales * (age / scales) ** (shapes - 1)).sum()
        return hazard * integrate.quad(survival, 0, age)[0] - (1 - survival(age)) - 1 / 9

    start = np.log([value for mode in fit.modes.values() for value in mode.parameters.values()])
    for age in (found.lower, found.upper):
        constraint = {"type": "eq", "fun": optimality, "args": (age,)}
        least = optimize.minimize(drop, start, constraints=constraint, method="SLSQP")
        assert least.fun == pytest.approx(stats.chi2(1).ppf(0.95), rel=0.01)


@pytest.mark.filterwarnings("ignore:.*fits badly")
def test_a_rare_mode_joins_the_one_that_it_is_like(two_modes):
    rare = pd.DataFrame({"hours": [3.0, 11.0], "failure mode": "Dropped"})
    table = pd.concat([two_modes, rare], ignore_index=True)
    fit = fit_life(table, "weibull")
    early = table["failure mode"].isin(["Surge", "Dropped"])
    assert fit.modes["Surge"].parameters == weibull_of(table["hours"], early)
    assert "'Dropped' apart, so it is pooled with 'Surge'" in fit.notes[0]
    lone = fit_life(table[table["failure mode"] != "Surge"], "weibull")
    assert not lone.modes and "all modes are pooled" in lone.notes[0]


def test_modes_are_found_by_standing_beside_the_failures_alone(two_modes):
    running = two_modes["failure mode"] == "Still running"
    table = {"hours": two_modes["hours"], "failed": ~running}
    found = fit_life(table | {"Vika": two_modes["failure mode"].mask(running)}, "weibull")
    assert set(found.modes) == {"Surge", "Wear"}
    with pytest.warns(PmoptWarning, match="fits badly"):
        assert not fit_life(table | {"mode": ["Auto", "Manual"] * 75}, "weibull").modes


def test_pooled_kinds_are_warned_of_by_name_and_alike_ones_are_not(parts):
    with pytest.warns(PmoptWarning) as caught:
        fit = fit_life(parts.assign(site=["N", "S"] * 25))
    split, misfit = (str(warning.message) for warning in caught)
    assert "--by part" in split and "fits badly" in misfit
    assert fit.to_dict()["warnings"] == [split, misfit]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit_life(parts.assign(site=["N", "S"] * 25).head(25))


def test_groups_are_fitted_apart_and_one_with_no_failures_is_named(parts):
    spare = pd.DataFrame({"part": ["fan"], "hours": 100.0, "status": "S"})
    with pytest.warns(PmoptWarning, match="'fan' is left out"):
        fits = fit_life(pd.concat([parts, spare], ignore_index=True), "weibull", by="part")
    assert list(fits.groups) == ["belt", "motor"] and list(fits.unfitted) == ["fan"]
    for name, rows in parts.groupby("part"):
        assert fits[name].best.parameters == weibull_of(rows["hours"], rows["status"] == "F")


@pytest.mark.slow
def test_the_register_of_groups_serves_a_fleet_and_a_system(cli, tmp_path, parts, two_modes):
    both = pd.concat([parts.assign(status="Worn"), two_modes.assign(part="drive")])
    both["failure mode"] = both["failure mode"].fillna(both.pop("status"))
    both.to_csv(tmp_path / "lives.csv", index=False)
    fitted = cli(
        "fit", "life", tmp_path / "lives.csv", "--by=part", *COSTS, "--json", "--out", tmp_path
    )
    groups = fitted.json["groups"]
    assert set(groups["drive"]["modes"]) == {"Surge", "Wear"}
    register = pmopt.read_table(tmp_path / "register.csv")
    fleet = cli(
        "fleet", tmp_path / "register.csv", "--problem", tmp_path / "problem.toml", "--json"
    )
    ages = [asset["recommended"]["policy"]["age"] for asset in fleet.json["assets"]]
    assert ages == pytest.approx([groups[name]["optimal_age"]["age"] for name in register["name"]])
    (tmp_path / "plant.toml").write_text('model = "system"\ncomponents = "register.csv"\n')
    assert set(pmopt.load(tmp_path / "plant.toml").components) == set(groups)


def test_a_life_table_is_the_likelihood_of_its_periods():
    at_risk, failed, ends = (
        np.array([200, 190, 195, 120]),
        np.array([4, 20, 45, 50]),
        np.arange(1, 5),
    )
    fit = fit_life({"age": ends, "at risk": at_risk, "failed": failed}, "weibull")
    law = stats.weibull_min(fit.best.parameters["shape"], scale=fit.best.parameters["scale"])
    survive = law.sf(ends) / law.sf(ends - 1)
    expected = failed @ np.log1p(-survive) + (at_risk - failed) @ np.log(survive)
    assert fit.best.log_likelihood == pytest.approx(expected)
    assert fit.to_dict()["records"]["units"] == 225 and fit.understood.startswith("225 units")
