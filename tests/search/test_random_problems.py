"""The recommendation on random problems of every model, drawn around the bundled ones."""

from collections.abc import Mapping

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import pmopt
from pmopt._models.registry import BUILT_IN
from pmopt._search.solve import recommend

NAMES = [name for name in BUILT_IN if name != "degrading_system"]
COSTLY = {
    "threshold_cbm",
    "wear_inspection",
    "grouped_maintenance",
    "quasi_renewal_pm",
    "delay_time",
}


def drawn(value, rng, path=()):
    """Costs and durations within a factor of 3, some planned work instant, and other shapes."""
    if isinstance(value, Mapping):
        return {key: drawn(item, rng, (*path, key)) for key, item in value.items()}
    if path[-2:] == ("durations", "replacement") and rng.random() < 0.3:
        return (0 * np.array(value)).tolist()
    if path[-2:-1] in (("costs",), ("durations",)):
        return (3 ** rng.uniform(-1, 1) * np.array(value)).tolist()
    if path[-2:] in (("lifetime", "shape"), ("baseline", "shape")):
        return rng.uniform(1.5, 4)
    return value


def random_problem(name, seed):
    model = pmopt.example(name)
    if name == "threshold_cbm":  # its source's failures cost nothing, and its work takes no time
        durations = {"pm": 0.1, "replacement": 0.3}
        model = model.with_values({"costs.failure": 3000, "durations": durations, "shocks.rate": 0})
    return type(model)(**drawn(model.to_dict(), np.random.default_rng(seed)) | {"search": {}})


def with_wider_bounds(model):
    search = {}
    for decision in model.decisions:
        if isinstance(decision, pmopt.Real) and decision.min > 0:
            least, most = decision.limits or (0, np.inf)
            high = decision.max if np.isinf(decision.max) else min(5 * decision.max, most)
            search[decision.name] = {"min": max(decision.min / 5, least), "max": high}
        elif isinstance(decision, pmopt.Integer) and not decision.infinity_allowed:
            search[decision.name] = {"max": min(2 * decision.max, decision.limits[1])}
    return model.with_values({"search": search})


def check(name, seed):
    model = random_problem(name, seed)
    choice, wider = recommend(model), recommend(with_wider_bounds(model))
    least = min(choice.cheapest.cost_rate, wider.cheapest.cost_rate)
    assert least - 0.01 * abs(least) <= choice.point.cost_rate <= least + abs(least)
    sampled = model.search_effort.sampled
    noise = 0.05 if sampled else 1e-3
    assert wider.point.cost_rate == pytest.approx(choice.point.cost_rate, rel=noise)
    assert wider.point.unavailability == pytest.approx(
        choice.point.unavailability, rel=3 * noise, abs=1e-5 * sampled
    )


@pytest.mark.parametrize("name", [name for name in NAMES if name not in COSTLY])
@settings(max_examples=2, phases=[Phase.generate])
@given(seed=st.integers(1, 10**6))
def test_it_never_doubles_the_cost_or_moves_with_the_bounds(name, seed):
    check(name, seed)


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(COSTLY))
def test_the_same_for_models_that_take_longer(name):
    check(name, seed=1)
