"""A user's own model has all that a built-in one has."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pmopt
from pmopt._search.space import Space

SOURCE = """
import numpy as np
import pmopt


class ProofTest(pmopt.Model):
    name = "own_proof_test"
    lifetime: pmopt.Distribution = {"dist": "exponential", "mean": 1000}
    demand: pmopt.TimeFunction = 1.0
    coverage: pmopt.Probability = 1.0
    longest: pmopt.Positive = 1000.0
    costs: pmopt.Costs = {"inspection": 100, "downtime": 5}
    durations: pmopt.Durations = pmopt.Durations(inspection=0.5)

    def declare_decisions(self):
        return [pmopt.Real("interval", 1, self.longest)]

    def expected_cycle(self, policies):
        interval = policies["interval"]
        ages = np.outer(interval, (np.arange(400) + 0.5) / 400)
        return self.cycle(interval, interval * self.lifetime.cdf(ages).mean(axis=1))

    def play_cycles(self, policy, count, rng):
        lives = self.lifetime.sample(rng, count)
        return self.cycle(policy["interval"], np.maximum(policy["interval"] - lives, 0))

    def cycle(self, interval, idle):
        events = {"inspection": 1}
        return pmopt.Cycle.of_events(
            self.costs, self.durations, events, running=interval, idle=idle
        )
"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("own") / "own.py"
    path.write_text(SOURCE)
    path.with_suffix(".toml").write_text('model = "own_proof_test"\n')
    return path


@pytest.fixture(scope="module")
def own(source):
    return runpy.run_path(source)["ProofTest"]


def closed_form(interval, mean=1000):
    idle = interval + mean * np.expm1(-interval / mean)
    return (100 + 5 * idle) / (interval + 0.5)


def test_laws_and_functions_are_parsed_saved_and_changed(own, tmp_path):
    model = own(lifetime=stats.weibull_min(2, scale=50), demand={"form": "linear"})
    assert isinstance(model.lifetime, pmopt.Distribution)
    assert model.demand(3.0) == 3
    assert model.with_values({"lifetime.shape": 1}).lifetime.sf(50) == pytest.approx(np.exp(-1))
    pmopt.register(own)
    assert pmopt.load(pmopt.save(model, tmp_path / "own.toml")) == model
    assert own().evaluate(interval=200).cost_rate == pytest.approx(closed_form(200), rel=1e-6)


@pytest.mark.parametrize(
    ("key", "value"),
    [("coverage", 1.2), ("longest", 0), ("costs.pm", -1), ("lifetime.mean", -1), ("demand", "x")],
)
def test_a_bad_value_is_named(own, key, value):
    with pytest.raises(pmopt.InputError, match=key):
        own().with_values({key: value})


def test_the_command_line_imports_it_here_and_in_workers(source, cli):
    problem = (source.with_suffix(".toml"), "--models", source, "--json")
    one = cli("evaluate", *problem, "--policy", "interval=200")
    assert one.json["cost_rate"] == pytest.approx(closed_form(200), rel=1e-6)
    options = ("--objective", "cost", "--algorithm", "exact", "--workers", 2)
    runs = cli("sweep", *problem, "--vary", "lifetime.mean=500,2000", *options).json["runs"]
    for run, mean in zip(runs, (500, 2000), strict=True):
        least = closed_form(np.linspace(1, 1000, 100_000), mean).min()
        assert run["points"][0]["cost_rate"] == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "words"), [("x = 1\n1 / 0\n", "line 2: ZeroDivisionError"), ("def (", "SyntaxError")]
)
def test_a_faulty_file_of_models_is_one_error(tmp_path: Path, cli, text, words):
    (tmp_path / "bad.py").write_text(text)
    run = cli("solve", "age_replacement", "--models", tmp_path / "bad.py")
    assert run.code == 2
    assert words in run.err


def test_the_check_passes_a_sound_model_and_names_each_fault(own):
    pmopt.check_model(own())

    class Faulty(own):
        def expected_cycle(self, policies):
            interval = policies["interval"]
            return self.cycle(interval, interval.mean() ** 2 / 4000)

        def describe(self, policy):
            return policy["age"]

    with pytest.raises(pmopt.ContractError, match=r"(?s)alone than among.*the simulation"):
        pmopt.check_model(Faulty())


def test_a_misspelt_event_is_refused():
    with pytest.raises(pmopt.InputError, match="did you mean 'inspection'"):
        pmopt.Cycle.of_events(pmopt.Costs(), pmopt.Durations(), {"inspecton": 1}, running=1)


class Endless(pmopt.Model):
    name = "endless"

    def declare_decisions(self):
        return [pmopt.Integer("periods", 1, 5, infinity_allowed=True)]

    def expected_cycle(self, policies):
        return pmopt.Cycle(1 + 1 / policies["periods"], 0, 1)

    def play_cycles(self, policy, count, rng):
        return self.expected_cycle(policy)


@pytest.mark.parametrize("algorithm", ["exact", "nsga2", "ga", "sa"])
@pytest.mark.parametrize(
    ("search", "best"),
    [({"min": 2}, np.inf), ({"max": 9}, 9), ({"max": np.inf}, np.inf), ([2, np.inf], np.inf)],
)
def test_a_whole_number_may_be_infinite(algorithm, search, best):
    model = Endless(search={"periods": search})
    front = pmopt.solve(model, algorithm, objective="cost", population=8, generations=3)
    assert front[0].policy["periods"] == best


def test_a_hundred_discrete_decisions_keep_their_branches_apart():
    space = Space([pmopt.Integer(f"n{column}", 1, 16) for column in range(100)])
    positions = np.vstack([np.zeros(100), np.eye(100), np.zeros(100)])
    labels = space.branches(positions)
    assert len(np.unique(labels)) == 101
    assert labels[0] == labels[-1]
