"""The recommended policy, and what the summary says of it."""

import json
from functools import cache
from typing import ClassVar

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import pmopt
from pmopt._contract.wording import Wording, figure, percent

pytestmark = pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")

LIFE = stats.weibull_min(2.2, scale=45_000)
PUMP = pmopt.AgeReplacement(
    lifetime=LIFE,
    costs={"replacement": 12_000, "failure": 85_000},
    durations={"failure": 72},
    time_unit="hour",
    currency="EUR",
)


@cache
def rates(age):
    """The pump's cost rate and unavailability, by quadrature."""
    failed = LIFE.cdf(age)
    length = integrate.quad(lambda t: np.exp(-((t / 45_000) ** 2.2)), 0, age)[0] + 72 * failed
    return np.array([12_000 + 85_000 * failed, 72 * failed]) / length


def solved(values=(), model=PUMP, **options):
    return pmopt.solve(model.with_values(dict(values)), "exact", **options)


@pytest.fixture(scope="module")
def front():
    return solved({"current.age": 30_000})


@pytest.mark.parametrize("algorithm", ["exact", "nsga2", "ga", "sa"])
def test_no_driver_moves_it(algorithm):
    front = pmopt.solve(PUMP, algorithm, population=12, generations=4)
    best = front.recommended()
    assert best.policy["age"] == pytest.approx(9986, abs=0.5)
    assert (best.cost_rate, best.unavailability) == pytest.approx((1.523062, 0.000260883), rel=1e-5)
    assert np.median([point.cost_rate for point in front]) < 2 * 1.305668


@pytest.mark.parametrize(
    ("goal", "age"),
    [
        ({"downtime_price": 3000}, 9600),
        ({"downtime_price": 0}, 17_164),
        ({"max_cost": 1.4}, optimize.brentq(lambda age: rates(age)[0] - 1.4, 5000, 17_000)),
        ({"max_unavailability": 1e-4}, optimize.brentq(lambda age: rates(age)[1] - 1e-4, 1, 1e4)),
        ({"max_unavailability": 0.5}, 17_164),
        ({"max_failure_chance": 1e-4}, LIFE.ppf(1e-4)),
        ({"max_failure_chance": 0.01, "downtime_price": 3000}, LIFE.ppf(0.01)),
    ],
)
def test_each_kind_of_goal_in_a_file_or_as_keywords(front, goal, age):
    assert front.recommended(**goal).policy["age"] == pytest.approx(age, rel=5e-5)
    assert solved({"goal": goal}).recommended().policy["age"] == pytest.approx(age, rel=5e-5)


def test_a_goal_that_cannot_be_met_is_named(front):
    with pytest.raises(pmopt.InfeasibleError, match=r"max_cost = 1:.*1\.30567"):
        front.recommended(max_cost=1)
    with pytest.raises(pmopt.InputError, match="max_failure_chance"):
        front.recommended(max_failure_chance=2)
    with pytest.raises(pmopt.InputError, match="gives no chance of a failure"):
        solved({"goal.max_failure_chance": 0.1}, pmopt.example("cumulative_damage_pm"))


def test_the_saving_over_todays_policy(front):
    written = front.to_dict()
    assert written["current"]["cost_rate"] == pytest.approx(1.525174, rel=1e-6)
    assert written["saving"] == pytest.approx(1.525174 - 1.523062, abs=3e-6)
    hours = 8760 * (0.000909877 - 0.000260883)
    assert written["advice"]["yearly_saving"]["downtime"] == pytest.approx(hours, rel=1e-5)
    text = repr(front)
    assert text.startswith("Recommended: Replace the unit at an age of 9,986 hours")
    paid = (1.523062 - 1.305668) / (0.000491823 - 0.000260883)
    for words in ("18.5 EUR a year less", f"{hours:.2f} hours a year less", f"{paid:.0f} EUR for"):
        assert words in text
        assert words in front._repr_html_()
    assert f"{LIFE.cdf(9986):.2%} chance of a failure" in text


def test_run_to_failure_is_the_yardstick_only_where_it_is_real():
    saved = 1 - 1.523062 / 2.429548
    assert f"Against run to failure, it costs 7,940 EUR a year less ({saved:.1%})" in repr(solved())
    assert "saving" not in solved().to_dict()
    assert "failure, it" not in repr(solved(model=pmopt.example("minimal_repair")))


def test_the_leeway_ends_where_two_percent_is_lost(front):
    advice, weights = front.recommendation, np.array([1, 1.305668 / 0.000491823])
    for age in advice.ranges["age"]:
        assert rates(age) @ weights / (rates(9986) @ weights) == pytest.approx(1.02, abs=5e-4)
    assert advice.rounded.policy == {"age": 10_000}
    assert advice.rounded.cost_rate == pytest.approx(rates(10_000)[0])


def test_a_round_policy_keeps_the_caps():
    rounded = solved({"goal.max_failure_chance": 0.035}).recommendation.rounded
    assert 9000 <= rounded.policy["age"] < LIFE.ppf(0.035) < 10_000


@pytest.mark.parametrize("step", [0.1, 168, 8760])
def test_a_step_gives_the_best_multiple(step):
    front = solved({"search.age.step": step, "goal.downtime_price": 3000})
    near = step * (9600 // step + np.arange(3))
    best = min(near, key=lambda age: rates(age) @ [1, 3000])
    assert front.recommended().policy["age"] == pytest.approx(best, abs=min(step / 2, 0.11) + 0.1)
    ages = np.array([point.policy["age"] for point in front]) / step
    assert ages == pytest.approx(ages.round(), abs=1e-6)


def test_the_plot_shows_what_could_be_chosen():
    ax = pmopt.solve(PUMP, population=12, generations=4).plot()
    assert 1.2 < ax.get_xlim()[0] < 1.31 < 1.53 < ax.get_xlim()[1] < 3
    assert ax.get_title("left") == "Recommended: age 9,986"


def test_a_plan_that_outlasts_the_plant_is_warned_of():
    assert not solved().warnings
    assert "looks 192 years ahead" in solved({"time_unit": "week"}).warnings[0]


def test_free_planned_work_gives_a_warning_and_no_advice():
    front = solved({"costs.replacement": 0})
    assert "Set costs.replacement" in front.warnings[0]
    assert repr(front).startswith("No policy yet")
    assert "a year less" not in repr(front)


def test_a_state_that_is_never_reached_is_left_out():
    front = solved({"baseline.shape": 1}, pmopt.example("hazard_replacement"))
    assert front.recommended().policy == {"age_0": np.inf, "age_1": 0, "age_2": 0}
    assert "age_2" not in repr(front)
    assert "state 2" not in repr(front)
    stages = solved(model=pmopt.example("correlated_stages"), objective="cost")
    assert "replace_below_3" in repr(stages)
    assert "replace_below_4" not in repr(stages)


@pytest.mark.parametrize(
    ("shape", "link", "failure"), [(1.02, [1, 10, 100], 9), (1.3, [0, 1, 300], 20)]
)
def test_at_once_is_an_age_of_0(shape, link, failure):
    model = pmopt.HazardReplacement(
        baseline=stats.weibull_min(shape, scale=100),
        condition={"link": link, "sojourns": [stats.weibull_min(2, scale=2.2)] * 2},
        costs={"replacement": 1, "failure": failure},
    )
    assert model.cheapest_policy()["age_2"] == 0


@pytest.mark.parametrize(
    ("name", "policy", "counted"),
    [
        ("age_replacement", {"age": 700}, ["failure_probability"]),
        ("minimal_repair", {"interval": 1200}, ["repairs"]),
        ("cumulative_damage_pm", {"periods": 60, "interval": 3}, ["repairs"]),
        ("quasi_renewal_pm", {"periods": 3, "interval": 9}, ["wear_failures", "shock_failures"]),
        ("hazard_replacement", {"age_0": 1, "age_1": 0.3, "age_2": 0}, ["failure_probability"]),
        (
            "correlated_stages",
            {f"replace_below_{n}": 0.2 for n in range(1, 5)},
            ["failure_probability"],
        ),
    ],
)
def test_the_failure_figures_agree_with_simulation(name, policy, counted):
    model = pmopt.example(name)
    found, played = (
        model.evaluate(**policy).details,
        model.simulate(**policy, cycles=20_000).details,
    )
    rate = sum(played[key] for key in counted) / played["length"]
    assert found["failure_rate"] == pytest.approx(rate, rel=0.04)
    if name != "cumulative_damage_pm":
        assert found["failure_probability"] == pytest.approx(
            played["failure_probability"], abs=0.015
        )


class Lot(pmopt.Model):
    """Costs best/size + size/best + best_count/count + count/best_count, and is never down."""

    name = "lot"
    best: float = 1.0
    best_count: float = 3.0

    def declare_decisions(self):
        return [
            pmopt.Real("part.size", 0.1, 10, limits=(1e-4, 1e4)),
            pmopt.Integer("part.count", 1, 10, limits=(1, 1000)),
        ]

    def expected_cycle(self, policies):
        size, count = policies["part.size"] / self.best, policies["part.count"] / self.best_count
        return pmopt.Cycle(size + 1 / size + count + 1 / count, 0, 1)

    def play_cycles(self, policy, count, rng):
        return self.expected_cycle(policy)

    def exhibit_policy(self, policy):
        picture = [pmopt.Panel("x", "y").curve([0, 1], [0, 1])]
        return [pmopt.Exhibit("parts", "The parts", {"part": ["<b>"], "n": [np.nan]}, picture)]


@pytest.mark.parametrize("algorithm", ["exact", "nsga2"])
@pytest.mark.parametrize(("best", "count"), [(2000, 312), (0.002, 3)])
def test_default_bounds_are_widened(algorithm, best, count):
    front = pmopt.solve(Lot(best=best, best_count=count), algorithm, population=12, generations=4)
    assert front.recommended().policy == pytest.approx({"part.size": best, "part.count": count})
    assert not front.notes


def test_a_users_bound_stays_and_a_limit_is_named():
    front = solved({"search.part.size.max": 5}, Lot(best=7, best_count=1e4))
    assert front.recommended().policy == {"part.size": 5, "part.count": 1000}
    assert "upper bound of search.part.size" in front.notes[0]
    assert "part.count = 1,000 stands for the limit" in front.notes[1]


def test_a_cap_that_only_a_wider_range_meets():
    assert solved(model=Lot(best=500), max_cost=4.001).cheapest().cost_rate == pytest.approx(4)


def test_dotted_decisions_quoted_or_not(tmp_path, cli):
    pmopt.register(Lot)
    path = tmp_path / "lot.toml"
    path.write_text(
        'model = "lot"\n[current]\npart.size = 2\n"part.count" = 6\n'
        '[search]\npart.count = { min = 2, step = 2 }\n"part.size" = { max = 9 }\n'
    )
    change = ("--set", "search.part.size.min=2", "--set", 'current."part.size"=4')
    run = cli("solve", path, "--algorithm", "exact", *change, "--json", "--out", tmp_path)
    assert run.json["recommended"]["policy"] == {"part.size": 2, "part.count": 4}
    assert run.json["current"]["cost_rate"] == 4.25 + 2.5
    assert run.json["exhibits"]["parts"]["table"] == {"part": ["<b>"], "n": [None]}
    assert (tmp_path / "parts.csv").exists() and (tmp_path / "parts.png").exists()
    assert "<td>&lt;b&gt;</td>" in (tmp_path / "report.html").read_text()
    assert "The parts" in repr(pmopt.Front.load(tmp_path / "front.json"))
    policy = ("--policy", '"part.size"=1', "--policy", "part.count=3")
    assert cli("evaluate", path, *policy, "--json").json["cost_rate"] == 4
    assert pmopt.load(pmopt.save(pmopt.load(path), tmp_path / "again.toml")) == pmopt.load(path)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"current.agee": 1}, "current.agee: unknown decision; did you mean 'age'"),
        ({"current.age": -1}, "current.age: must be"),
        ({"current.age": "soon"}, "current.age: must be a number"),
        ({"goal.max_costs": 1}, "did you mean 'max_cost'"),
        ({"goal.max_unavailability": 3}, "goal.max_unavailability"),
        ({"search.age.step": 0}, "search.age.step"),
        ({"search.age": {"stp": 1}}, "did you mean 'step'"),
        ({"search.age": {"min": 1, "max": 5, "step": 7}}, "no multiple of 7"),
        ({"currency": 3}, "currency"),
    ],
)
def test_bad_input_is_named(values, message):
    with pytest.raises(pmopt.InputError, match=message):
        PUMP.with_values(values)


def test_a_models_own_current_goal_and_currency_stay_its_own(tmp_path):
    class Fields(Lot):
        name = "own_fields"
        current: float = 12.0
        goal: dict[str, float] | None = None
        currency: int = 978

    class Methods(Lot):
        name = "own_methods"
        currency: ClassVar[str] = "gold"

        @property
        def current(self):
            return 12.0

        def goal(self):
            return "none"

    assert Methods().goal() == "none"
    for model in (Fields(goal={"max_cost": 1.0}), Methods()):
        front = solved({"best": 2}, model)
        assert model.current == 12
        assert front.recommended().cost_rate == pytest.approx(4)
        assert "current" not in json.loads(front.save(tmp_path / "front.json").read_text())
        assert pmopt.Front.load(tmp_path / "front.json").recommended() == front.recommended()


def test_numbers_in_words():
    assert [figure(x) for x in (152_146, 1.523, 0.000260883, 999.7, -0.0)] == [
        *("152,000", "1.52", "0.000261", "1,000", "0")
    ]
    assert (percent(0.99996), percent(1)) == ("99.996%", "100%")
    assert [Wording(unit).per_year for unit in ("Hours", "h", "months", "km", "ms", None)] == [
        *(8760, 8760, 12, None, None, None)
    ]
    assert Wording("day", "USD").cost(2) == "2 USD per day, or 730 USD a year"
    assert Wording("km").downtime(0.01) == "1% of the time"


def test_a_count_that_no_unit_lives_to_see_is_never():
    values = {"defect": {"dist": "exponential", "mean": 1500}, "delay": 60}
    front = solved(values, pmopt.example("delay_time"))
    assert front.recommended().policy["periods"] == front.cheapest().policy["periods"] == np.inf


def test_a_policy_of_endless_cost_is_on_no_front():
    values = {"durations.repair": 0, "current.interval": np.inf}
    front = solved(values, pmopt.example("minimal_repair"))
    assert np.isfinite(front.objectives).all()
    assert "The cost of today's policy grows without bound" in repr(front)
