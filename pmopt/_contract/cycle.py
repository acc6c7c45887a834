"""Renewal cycles, and the long-run rates that they give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmopt._core.errors import check_choice
from pmopt._core.parameters import Parameters
from pmopt._core.types import Array, FrozenDict


@dataclass(frozen=True)
class Cycle:
    """A renewal cycle: its expected values for each policy, or its values in each simulated run."""

    cost: ArrayLike
    downtime: ArrayLike
    """Time failed or under maintenance."""
    length: ArrayLike
    """The whole cycle, maintenance included."""
    details: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Further figures to report. Simulated ones are averaged."""
    discounted_length: ArrayLike | None = None
    """With a discount rate r, (1 - exp(-r·length)) / r. The discounted `cost` is divided by it."""
    standard_errors: tuple[ArrayLike, ArrayLike] | None = None
    """Those of the cost rate and the unavailability, where expected values come from a sample."""

    @classmethod
    def of_events(
        cls,
        costs: Parameters,
        durations: Parameters,
        events: Mapping[str, Any],
        *,
        running: Any,
        idle: Any = 0.0,
        details: Mapping[str, ArrayLike] = FrozenDict(),
    ) -> "Cycle":
        """The cycle with these counts of events, each at the cost and duration of its name.

        `running` is its length without that work. For `idle` of it the unit stands failed, which
        is paid for at ``costs.downtime``.
        """
        known = {**type(costs).model_fields, **type(durations).model_fields}
        for name in events:
            check_choice("events", name, known)
        stopped = _total(durations, events)
        cost = _total(costs, {**events, "downtime": idle})
        return cls(cost, idle + stopped, running + stopped, details)

    def totals(self, count: int) -> Array:
        """Rows of cost, the time that it is spread over, downtime and length."""
        spread = self.length if self.discounted_length is None else self.discounted_length
        totals = np.empty((4, count))
        totals[0], totals[1], totals[2], totals[3] = self.cost, spread, self.downtime, self.length
        return totals


def _total(table: Parameters, events: Mapping[str, Any]) -> Any:
    """What is free adds nothing, however often it happens."""
    priced = (name for name in events if getattr(table, name, 0))
    return sum((getattr(table, name) * events[name] for name in priced), 0.0)


def rates(totals: Array) -> tuple[Array, Array]:
    """Cost rate and unavailability. A cycle that takes no time costs infinitely much."""
    cost, spread, downtime, length = totals
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        cost_rate = np.where(spread == 0, np.inf, cost / spread)
        return cost_rate, np.where(length == 0, 0.0, np.clip(downtime / length, 0, 1))


class Tally:
    """Running means and covariances of cycles, merged batch by batch."""

    def __init__(self) -> None:
        self.count = 0
        self.means = np.zeros(4)
        self.details: dict[str, float] = {}
        self._scatter = np.zeros((4, 4))

    def add(self, cycles: Cycle, count: int) -> None:
        totals = cycles.totals(count)
        means = totals.mean(axis=1)
        totals -= means[:, None]
        shift, share = means - self.means, count / (self.count + count)
        self._scatter += totals @ totals.T + np.outer(shift, shift) * self.count * share
        self.means += shift * share
        self.count += count
        for name, values in cycles.details.items():
            mean = float(np.mean(np.asarray(values)))
            self.details[name] = self.details.get(name, 0.0) * (1 - share) + mean * share

    def standard_errors(self) -> tuple[float, float]:
        """Those of the cost rate and the unavailability, by the delta method for a ratio."""
        return self._ratio_error(slice(0, 2)), self._ratio_error(slice(2, 4))

    def _ratio_error(self, pair: slice) -> float:
        top, bottom = self.means[pair]
        if bottom == 0:
            return 0.0
        slope = np.array([1, -top / bottom]) / bottom
        variance = slope @ self._scatter[pair, pair] @ slope / (self.count * (self.count - 1))
        return float(np.sqrt(max(variance, 0.0)))
