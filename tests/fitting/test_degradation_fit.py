import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pmopt
from pmopt import InputError, PmoptWarning, fit_degradation

COSTS = {"pm": 1, "replacement": 10, "failure": 40, "downtime": 5}
LIMITS = {"gaas_laser": 10, "alloy_a": 1.6, "cylinder_liner": 4, "pmb_bivariate": [400, 600]}


def records(reading, units=300, readings=10, noise=0.05, seed=1, effect=None):
    """Readings at irregular ages up to 100, none at 0: `reading(effect, age, rng)` plus noise."""
    rng = np.random.default_rng(seed)
    effects = (effect or stats.lognorm(0.25)).rvs((units, 1), random_state=rng)
    ages = np.sort(rng.uniform(1, 100, (units, readings)))
    values = reading(effects, ages, rng) + rng.normal(0, noise, ages.shape)
    names = np.repeat(np.arange(units), readings)
    return pd.DataFrame({"unit": names, "time": ages.ravel(), "wear": values.ravel()})


@pytest.fixture
def public(public_data):
    def fit(name, **options):
        return fit_degradation(
            pmopt.read_table(public_data / f"{name}.csv"), LIMITS[name], **options
        )

    return fit


def test_gaas_lasers_of_meeker_and_escobar(public):
    fit = public("gaas_laser")
    laser = fit.measures["increase"]
    assert laser.path.form == "linear"
    assert (laser.effect.mu, laser.effect.sigma) == pytest.approx((-6.21332, 0.20408), abs=5e-6)
    assert fit.system.reliability(4000).reliability == pytest.approx([0.8615], abs=5e-5)
    assert "3 of 15 units failed" in str(fit) and fit.time_unit == "hour"


def test_alloy_a_cracks_of_lu_and_meeker(public):
    fit = public("alloy_a")
    assert fit.measures["inches"].start == 0.9 and "12 of 21 units failed" in str(fit)
    survivors = stats.binomtest(9, 21).proportion_ci(0.7)
    assert survivors.low < fit.system.reliability(0.12).reliability[0] < survivors.high


def test_cylinder_liners_of_giorgio_guida_and_pulcini(public):
    """None of 32 had worn 4 mm in 5.1 years, and the two that were read after 6.3 years had."""
    early, late = public("cylinder_liner").system.reliability([3, 8]).reliability
    assert early > 0.9 and late < 0.5


def test_slopes_of_the_two_pmb_measures(public):
    fit = public("pmb_bivariate", path="linear")
    assert fit.effects.mean().tolist() == pytest.approx([9.274, 14.804], abs=5e-4)
    assert fit.kendall_tau == pytest.approx(0.4253, abs=5e-5)
    assert fit.copula.kendall_tau() == pytest.approx(0.4253, abs=0.1)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::pmopt.PmoptWarning:pmopt._fitting")
@pytest.mark.parametrize("name", LIMITS)
def test_public_files_run_from_raw_file_to_front(cli, public_data, tmp_path, name):
    limits = [word for limit in np.atleast_1d(LIMITS[name]) for word in ("--limit", limit)]
    costs = [word for key, cost in COSTS.items() for word in ("--set", f"costs.{key}={cost}")]
    fitted = cli("fit", "degradation", public_data / f"{name}.csv", *limits, "--out", tmp_path)
    assert fitted.code == 0 and "disagrees" not in fitted.err
    assert (tmp_path / "diagnostics.png").exists()
    model = pmopt.load(tmp_path / "problem.toml")
    few = [f"search.{d.name}=[{0.02 * d.max}, {0.7 * d.max}]" for d in model.decisions[:-1]]
    search = [word for pair in [*few, "search.periods=1"] for word in ("--set", pair)]
    solved = cli("solve", tmp_path / "problem.toml", *costs, *search, "--algorithm=exact", "--json")
    assert solved.code == 0 and solved.json["points"][0]["cost_rate"] > 0


@pytest.mark.parametrize(
    ("start", "sign", "curve", "path"),
    [
        (0, 1, lambda t: t / 10, {"form": "linear"}),
        (20, 1, lambda t: t / 10, {"form": "linear"}),
        (50, -1, np.sqrt, {"form": "power", "exponent": 0.5}),
        (-3, 1, lambda t: t**1.8 / 400, {"form": "power", "exponent": 1.8}),
        (12, -1, lambda t: -8 * np.expm1(-t / 40), {"form": "saturating", "rate": 1 / 40}),
        (1, 1, lambda t: np.expm1(t / 40), {"form": "saturating", "rate": -1 / 40}),
        (0, 1, lambda t: np.exp(t / 40), {"form": "exponential", "rate": 1 / 40}),
    ],
)
def test_recovers_path_start_and_reliability(start, sign, curve, path):
    table = records(lambda x, t, rng: start + sign * x * curve(t))
    fit = fit_degradation(table, start + sign * curve(70))
    found = fit.measures["wear"]
    assert (found.direction, found.path.form) == (sign, path["form"])
    for key in path.keys() - {"form"}:
        assert found.path.value(key) == pytest.approx(path[key], rel=0.02)
    assert found.start == pytest.approx(start, abs=0.04)
    assert found.residual_sd == pytest.approx(0.05, rel=0.05)
    ages = np.array([50, 70, 90])
    exact = stats.lognorm(0.25).cdf(curve(70) / curve(ages))
    assert fit.system.reliability(ages).reliability == pytest.approx(exact, abs=0.06)


def test_recovers_a_log_path_on_request():
    table = records(lambda x, t, rng: 5 * x * np.log(2.7 + t))
    path = fit_degradation(table, path="log").measures["wear"].path
    assert path.offset == pytest.approx(2.7, rel=0.03)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (stats.weibull_min(3, scale=0.8), {"shape": 3, "scale": 0.8}),
        (stats.lognorm(0.6, scale=np.e), {"mu": 1, "sigma": 0.6}),
        (stats.gamma(3, scale=0.5), {"shape": 3, "scale": 0.5}),
    ],
)
def test_recovers_the_effect(law, expected):
    table = records(lambda x, t, rng: x * t, units=4000, readings=3, effect=law)
    effect = fit_degradation(table).measures["wear"].effect
    assert {key: effect.value(key) for key in expected} == pytest.approx(expected, rel=0.06)


def test_reading_error_is_not_mistaken_for_differences_between_units():
    table = records(lambda x, t, rng: x * t / 10, units=1500, readings=2, noise=2)
    fit = fit_degradation(table, effect="lognormal")
    assert stats.variation(fit.effects["wear"]) > 0.4
    assert fit.measures["wear"].effect.sigma == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_a_few_noisy_units_are_never_taken_as_identical(seed):
    table = records(lambda x, t, rng: x * t, 5, 3, 10, seed, effect=stats.lognorm(0.03))
    low, high = fit_degradation(table, path="linear").measures["wear"].effect.ppf([0.16, 0.84])
    assert 0.02 < high - low < 0.4


def test_sparse_readings_of_a_curved_path_agree_with_their_failures():
    table = records(lambda x, t, rng: x * np.array([0, 1, 8]), units=400, readings=3, noise=0)
    fit = fit_degradation(table.assign(time=np.tile([0, 1, 2], 400)), 4, path="power")
    assert not fit.to_dict()["warnings"]


def test_units_that_start_at_different_levels_get_a_random_limit():
    table = records(lambda x, t, rng: rng.normal(30, 1, x.shape) - x * t / 10)
    limit = fit_degradation(table, 22).system.processes["wear"].limit
    assert (limit.mean, limit.sd) == pytest.approx((8, 1), abs=0.15)


def test_units_that_differ_only_in_level_are_additive():
    fit = fit_degradation(records(lambda x, t, rng: 4 * x + 0.1 * t, 3000, 4), 12, start=0)
    process = fit.system.processes["wear"]
    assert process.combine == "additive"
    assert process.path.coefficient == pytest.approx(0.1, rel=0.01)
    assert process.effect.ppf([0.1, 0.9]) == pytest.approx([2.90, 5.51], rel=0.05)


def test_one_reading_a_unit_and_identical_units():
    single = fit_degradation(records(lambda x, t, rng: x * t, units=2000, readings=1))
    assert single.measures["wear"].effect.ppf(0.9) == pytest.approx(1.378, rel=0.05)
    alike = fit_degradation(records(lambda x, t, rng: 2 * t, units=5, noise=0), 100)
    assert alike.system.reliability([49, 51]).reliability.tolist() == [1, 0]


@pytest.mark.parametrize(("dimension", "truth"), [(2, "clayton"), (3, "gumbel")])
def test_recovers_the_copula_between_rising_and_falling_measures(dimension, truth):
    effects = 1 + pmopt.copula(truth, theta=2.5).sample(800, seed=1, dimension=dimension)
    table = pd.DataFrame({"unit": np.repeat(np.arange(800), 4), "time": np.tile([0, 1, 2, 3], 800)})
    for n, sign in enumerate([1, -1, 1][:dimension]):
        table[f"gap {n}"] = 9 + sign * effects[table["unit"], n] * table["time"]
    copula = fit_degradation(table).copula
    assert (copula.family, copula.theta) == (truth, pytest.approx(2.5, rel=0.12))


def shocked(rate_exponent=0.0, per_shock=0.0, per_damage=0.0, fatal_share=0.0):
    """Readings of a falling measure under shocks with gamma sizes, and the log of those shocks."""
    rng = np.random.default_rng(3)
    readings, log = [], []
    for unit in range(300):
        ages = np.sort(100 * rng.random(rng.poisson(6)) ** (1 / (1 + rate_exponent)))
        sizes, fatal = rng.gamma(3, 0.5, ages.size), rng.random(ages.size) < fatal_share
        end, effect = ages[fatal].min(initial=100), rng.lognormal(-2, 0.2)
        log += [(unit, *shock) for shock in zip(ages, sizes, fatal, strict=True) if shock[0] <= end]
        for age in np.arange(0, end + 1e-9, 10):
            count, damage = np.sum(ages <= age), sizes[ages <= age].sum()
            wear = effect * age * np.exp(per_shock * count + per_damage * damage) + damage
            readings.append((unit, age, 80 - wear + rng.normal(0, 0.05) * (age > 0)))
    return (
        pd.DataFrame(readings, columns=["unit", "time", "wall"]),
        pd.DataFrame(log, columns=["Unit", "Time", "Size", "Fatal"]).sample(frac=1, random_state=1),
    )


@pytest.mark.filterwarnings("error::pmopt.PmoptWarning")
def test_recovers_shock_rate_sizes_acceleration_and_fatal_share():
    readings, log = shocked(per_shock=0.05, per_damage=0.01, fatal_share=0.05)
    system = fit_degradation(readings, 55, shocks=log).system
    wall = system.processes["wall"]
    assert system.shocks.rate.coefficient == pytest.approx(0.06, rel=0.08)
    assert system.shocks.fatal_probability.coefficient == pytest.approx(0.05, abs=0.015)
    assert (wall.shock_size.shape, wall.shock_size.scale) == pytest.approx((3, 0.5), rel=0.1)
    speed_ups = wall.acceleration.per_shock, wall.acceleration.per_damage
    assert speed_ups == pytest.approx((0.05, 0.01), rel=0.03)
    assert wall.path.form == "linear" and wall.effect.ppf(0.5) == pytest.approx(0.1353, rel=0.04)


def test_recovers_a_rising_shock_rate_and_invents_no_acceleration():
    readings, log = shocked(rate_exponent=1.0)
    fit = fit_degradation(readings, shocks=log.assign(Size=-log["Size"]))
    assert fit.shocks.rate([30, 90]) == pytest.approx([0.036, 0.108], rel=0.1)
    assert not fit.measures["wall"].acceleration


@pytest.mark.filterwarnings("ignore:.*jumps from")
def test_a_fit_that_contradicts_the_failures_warns():
    with pytest.warns(PmoptWarning, match="disagrees with the failures"):
        fit_degradation(records(lambda x, t, rng: x * t**3 / 1e4), 20, path="linear", start=0)


@settings(max_examples=6)
@given(st.floats(-6, 6), st.floats(-6, 6), st.floats(-50, 50), st.sampled_from([1, -1]))
def test_a_change_of_units_changes_nothing_else(time_power, value_power, shift, sign):
    table = records(lambda x, t, rng: 70 + x * t**1.4 / 60, units=30)
    hours, scale = 10**time_power, sign * 10**value_power
    other = table.assign(time=table["time"] * hours, wear=(table["wear"] + shift) * scale)
    expected = fit_degradation(table, 77).system.reliability([60, 80]).reliability
    found = fit_degradation(other, (77 + shift) * scale).system.reliability(
        [60 * hours, 80 * hours]
    )
    assert found.reliability == pytest.approx(expected, abs=1e-4)


@pytest.fixture(scope="module")
def regular():
    table = records(lambda x, t, rng: x * np.arange(6), units=12, readings=6)
    return table.assign(time=np.tile(np.arange(6) * 50, 12), unit="u" + table["unit"].astype(str))


def dated(table):
    new = pd.Timestamp("2020-01-01") + pd.to_timedelta(table["unit"].str[1:].astype(int), "D")
    return table.assign(installed=new, time=new + pd.to_timedelta(table["time"], "D"))


@pytest.mark.parametrize(
    "rearrange",
    [
        lambda table: table.sample(frac=1, random_state=1),
        lambda table: table.set_axis(["Serial No", "Age (days)", "Wear"], axis=1).assign(site=3),
        lambda table: table.pivot(index="time", columns="unit", values="wear").reset_index(),
        lambda table: table.pivot(index="unit", columns="time", values="wear").reset_index(),
        lambda table: (
            table.pivot(index="unit", columns="time", values="wear").add_suffix(" h").reset_index()
        ),
        lambda table: table.melt(["unit", "time"]),
        lambda table: table.set_axis(["Seal", "Running hours", "Wear"], axis=1),
        lambda table: table.assign(unit=table["unit"].mask(table["unit"].duplicated())),
        lambda table: table.rename(columns={"unit": "asset"}).assign(unit="mm"),
        lambda table: table.assign(failed=(table["wear"] > 6) * 1),
        lambda table: table.assign(time=table["time"].astype(str) + " h"),
        lambda table: table.assign(date=table["time"] + 43_000).drop(columns="time"),
        lambda table: dated(table).set_axis(
            ["unit", "when", "Closing time (s)", "installed"], axis=1
        ),
        dated,
        lambda table: dated(table).drop(columns="installed"),
    ],
)
def test_every_layout_gives_the_same_fit(cli, tmp_path, regular, rearrange):
    rearrange(regular).to_csv(tmp_path / "readings.csv", index=False, sep=";", decimal=",")
    run = cli("fit", "degradation", tmp_path / "readings.csv", "--limit", 6, "--json")
    (found,) = run.json["measures"].values()
    slopes = regular.groupby("unit").apply(lambda u: u.time @ u.wear / (u.time @ u.time))
    assert (run.json["units"], found["readings"]) == (12, 72)
    assert found["mean_unit_effect"] == pytest.approx(slopes.mean(), rel=1e-9)


def in_calendar_years(table):
    return table.assign(year=2001 + table["time"] / 365.25).drop(columns="time")


@pytest.mark.parametrize("rearrange", [dated, in_calendar_years])
def test_ages_from_dates_and_calendar_years_are_in_the_unit_asked_for(regular, rearrange):
    weekly = fit_degradation(rearrange(regular), time_unit="weeks")
    assert weekly.time_unit == "week"
    assert weekly.effects.to_numpy() == pytest.approx(7 * fit_degradation(regular).effects)


@pytest.mark.parametrize("slip", [150, -2])
def test_a_reading_that_leaps_is_named(regular, slip):
    with pytest.warns(PmoptWarning, match="unit 'u3': 'wear' jumps from"):
        fit_degradation(changed(regular, 21, "wear", slip))


def changed(table, row, column, value):
    table = table.astype({column: object})
    table.loc[row, column] = value
    return table


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda t: changed(t, 7, "time", -3), {}, "row 7, column 'time': -3 is a negative age"),
        (lambda t: changed(t, 8, "wear", "bad"), {}, "row 8, column 'wear': 'bad' is not a number"),
        (lambda t: changed(t, 9, "unit", None), {}, "row 9, column 'unit': the cell has no value"),
        (lambda t: t.drop(columns="unit"), {}, "name it with --unit"),
        (lambda t: t.rename(columns={"time": "when"}), {}, "name it with --time"),
        (lambda t: t.head(12), {}, "from 3 units"),
        (lambda t: t.assign(wear=1.0), {}, "every reading is the same"),
        (lambda t: t, {"limit": -1}, "rise from 0, away from the limit"),
        (lambda t: t, {"limit": np.nan}, "limit: must be a finite number"),
        (lambda t: t, {"limit": {"waer": 5}}, "did you mean 'wear'"),
        (lambda t: t, {"path": "powr"}, "did you mean 'power'"),
        (lambda t: t.assign(heat=t["wear"] * 2), {"limit": 5}, "give one for each"),
        (lambda t: t, {"shocks": {"unit": ["x"], "time": [1]}}, "shocks: row 0.*has no readings"),
    ],
)
def test_bad_records_are_named(regular, spoil, options, message):
    with pytest.raises(InputError, match=message):
        fit_degradation(spoil(regular), **options)


def test_the_problem_file_says_how_thresholds_become_readings(cli, tmp_path, regular):
    regular.assign(wear=12 - regular["wear"]).to_csv(tmp_path / "walls.csv", index=False)
    options = ("--limit", 5, "--start", 12, "--out", tmp_path)
    run = cli("fit", "degradation", tmp_path / "walls.csv", *options)
    assert pmopt.load(tmp_path / "problem.toml").value("processes.wear.limit") == 7
    for text in (run.out, (tmp_path / "problem.toml").read_text()):
        assert "w means a reading of 12 - w" in text


def test_a_model_needs_a_limit_and_takes_costs(regular):
    with pytest.raises(InputError, match="with --limit"):
        fit_degradation(regular).to_model()
    model = fit_degradation(regular, 6).to_model(costs=COSTS)
    assert (model.name, model.costs.failure, model.value("processes.wear.limit")) == (
        "threshold_cbm",
        40,
        6,
    )
