"""How many spares to own, where each part that is used orders another.

With n `units`, `stock` S, mean lead time L and k parts on order, the long-run chances obey

    p(k + 1) / p(k) = min(n, n + S - k) · L / (mean_life · (k + 1))

whatever the lead time's distribution. Units wait where k > S, and make no demands meanwhile.
"""

import heapq
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import pdtrc

from pmopt._contract.abilities import Effort
from pmopt._contract.decisions import Decision, Integer
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Cycle, Model, Policies, Policy
from pmopt._contract.wording import Wording, figure, percent
from pmopt._core.errors import InputError
from pmopt._core.parameters import NonNegative, Parameters, Positive, Whole, key_error
from pmopt._core.picture import Panel
from pmopt._core.types import Array
from pmopt._numerics.distributions import DurationDistribution
from pmopt._numerics.renewal import mean_of

_MAX_LOAD = 10_000
_NEVER = 1e-14
_STRETCHES, _DEMANDS_A_CYCLE, _MAX_DEMANDS = 100, 5, 20_000_000


class StockCosts(Parameters):
    holding: NonNegative = 0.0
    """For each spare that is owned, on the shelf or on order, in each unit of time."""
    replacement: NonNegative = 0.0
    """For each part that is used."""
    downtime: NonNegative = 0.0
    """For each unit that waits for a part, in each unit of time."""


class SpareStock(Model):
    """Own `stock` spares of a part that several units use, and reorder one for one."""

    name: ClassVar[str] = "spare_stock"

    units: Annotated[Whole, Field(ge=1, le=10**9)]
    """How many units draw on the stock."""
    mean_life: Positive
    """The mean time between one working unit's demands for the part."""
    lead_time: DurationDistribution
    """The time from an order, or from sending a part for repair, until it arrives."""
    costs: StockCosts = StockCosts()

    @cached_property
    def _load(self) -> float:
        """The mean number of parts on order, if no unit ever waits."""
        return self.units * mean_of(self.lead_time) / self.mean_life

    @model_validator(mode="after")
    def _check_load(self) -> Self:
        if self._load > _MAX_LOAD:
            reason = f"puts {self._load:.3g} parts on order at a time; the limit is {_MAX_LOAD:,}"
            raise key_error("lead_time", reason)
        return self

    def declare_decisions(self) -> Sequence[Decision]:
        # One more spare is worth about the downtime's price times the chance of a shortage.
        worth = self.costs.holding / self.costs.downtime if self.costs.downtime else 0
        stocks = np.arange(min(self._load, _MAX_LOAD) + 12 * self._load**0.5 + 40)
        most = np.argmin(pdtrc(stocks, self._load) > np.clip(worth / 100 or 1, 1e-20, 1e-6))
        return [Integer("stock", 0, max(int(most), 2), limits=(0, 100_000))]

    def declare_effort(self) -> Effort:
        return Effort(budget=400 + int(min(4 * self._load, 4_000)))

    def _on_order(self, stock: Array) -> tuple[Array, Array]:
        """For each stock, a row of the likely numbers of parts on order, and their chances."""
        ratio, reach = self._load / self.units, int(12 * self._load**0.5) + 40
        likeliest = np.minimum(self._load, (self.units + stock) * ratio / (1 + ratio))
        orders = np.maximum(likeliest.astype(int) - reach, 0)[:, None] + np.arange(2 * reach)
        working = np.clip(self.units + stock[:, None] - orders[:, :-1], 0, self.units)
        with np.errstate(divide="ignore"):
            logs = np.pad(np.log(working * ratio / orders[:, 1:]).cumsum(axis=1), ((0, 0), (1, 0)))
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        return orders, chances / chances.sum(axis=1, keepdims=True)

    def expected_cycle(self, policies: Policies) -> Cycle:
        """A cycle is one unit of time."""
        stock, which = np.unique(policies["stock"], return_inverse=True)
        orders, chances = self._on_order(stock)
        short = orders - stock[:, None]
        waiting = (chances * short.clip(0)).sum(axis=1)[which]
        waiting[waiting < _NEVER * self.units] = 0  # so that more spares gain nothing
        working = (chances * (self.units - short.clip(0))).sum(axis=1)[which]
        met = self.units * (chances * (short < 0)).sum(axis=1)[which] / working
        return self._cycle(policies["stock"], 1.0, waiting, working / self.mean_life, met)

    def _cycle(self, stock: Any, length: Any, waiting: Any, demands: Any, met: Any) -> Cycle:
        costs = self.costs
        cost = (
            costs.holding * stock * length + costs.replacement * demands + costs.downtime * waiting
        )
        details = {"fill_rate": np.minimum(met, 1), "waiting": waiting, "failure_rate": demands}
        return Cycle(cost, waiting / self.units, length, details)

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        """One long run of the stock, with five demands or more for each cycle.

        Successive demands are not independent. So the run is cut into stretches that are far
        longer than any likely lead time, and each is booked as one cycle. The others stay empty.
        """
        stretches, rate = min(count, _STRETCHES), self.units / self.mean_life
        span = max(
            _DEMANDS_A_CYCLE * count / stretches / rate, 10 * float(self.lead_time.isf(1e-3))
        )
        if span * rate * stretches > _MAX_DEMANDS:
            raise InputError(f"lead_time: an honest simulation needs over {_MAX_DEMANDS:,} demands")
        orders: list[float] = []
        played = [
            self._play(policy["stock"], orders, k * span, span, rng) for k in range(stretches + 1)
        ]
        books = np.zeros((4, count))  # the first stretch only lets the stock settle
        books[:, :stretches] = np.transpose(played[1:]) * count / (stretches * span)
        length, waiting, demands, met = books
        return self._cycle(policy["stock"], length, waiting, demands, met.sum() / demands.sum())

    def _play(
        self, stock: int, orders: list[float], start: float, span: float, rng: np.random.Generator
    ) -> tuple[float, float, int, int]:
        """A stretch: its length, the units' time waiting, demands, and those met from the shelf.

        `orders` is a heap of the times at which parts will arrive.
        """
        count = rng.poisson(span * self.units / self.mean_life)
        times = start + span * np.append(np.sort(rng.random(count)), 1.0)
        units = np.append(rng.integers(self.units, size=count), -1)
        arrivals = times + self.lead_time.sample(rng, count + 1)
        clock, waiting, demands, met = start, 0.0, 0, 0
        for time, unit, arrival in zip(
            times.tolist(), units.tolist(), arrivals.tolist(), strict=True
        ):
            while orders and orders[0] <= time:
                if len(orders) > stock:
                    waiting, clock = (
                        waiting + (len(orders) - stock) * (orders[0] - clock),
                        orders[0],
                    )
                heapq.heappop(orders)
            stopped = max(len(orders) - stock, 0)
            waiting, clock = waiting + stopped * (time - clock), time
            if unit >= stopped:  # a unit that waits makes no demand
                demands, met = demands + 1, met + (len(orders) < stock)
                heapq.heappush(orders, arrival)
        return span, waiting, demands, met

    def planned_time(self, policy: Policy) -> float:
        return 0.0

    def describe(self, policy: Policy) -> str:
        if not (stock := int(policy["stock"])):
            return "Own no spares: order a part only when a unit needs one."
        return f"Own {stock:,} spare{'s' * (stock > 1)}, and order another each time one is used."

    def describe_schedule(self, policy: Policy) -> list[tuple[str, str]]:
        if not policy["stock"]:
            return [("At each failure", "Order a part, and wait for it")]
        return [
            ("Now", f"Bring the spares on the shelf and on order to {policy['stock']:,.0f}"),
            ("At each failure", "Fit a spare if there is one, and order another"),
        ]

    def remark_on(self, point: Evaluation) -> list[str]:
        met, rate = point.details["fill_rate"], point.details["failure_rate"]
        words = f"The shelf meets {percent(met)} of demands at once"
        if met > 1 - 1e-9 or not point.details["waiting"]:
            return ["The shelf meets practically every demand at once."]
        wait = Wording.of(self).time(point.details["waiting"] / rate / (1 - met))
        return [
            f"{words}, and the others wait {wait} on average. "
            f"The mean number of parts on order is {figure(rate * mean_of(self.lead_time))}."
        ]

    def picture_policy(self, policy: Policy) -> list[Panel]:
        stock = int(policy["stock"])
        (orders,), (chances,) = self._on_order(np.array([stock]))
        likely = orders[chances > 1e-4 * chances.max()]
        stocks = np.arange(min(likely[0], stock), max(likely[-1], stock + 3) + 1)
        ticks = {float(k): f"{k:,}" for k in stocks[:: stocks.size // 12 + 1]}
        ends = (stocks[0] - 0.6, stocks[-1] + 0.6)
        bars = Panel("Parts on order", "Share of the time", ends, x_ticks=ticks)
        for rows, label, color in (
            (orders <= stock, "No unit waits", 0),
            (orders > stock, "Units wait", 3),
        ):
            rows &= orders <= stocks[-1]
            bars.boxes(orders[rows] - 0.4, 0, 0.8, chances[rows], label, color)
        bars.moment(stock + 0.5, f"The end of a stock of {stock:,}", line="--", width=1.2)
        chosen, rates = self.evaluate(stock=stock).cost_rate, self.evaluate(stock=stocks).cost_rate
        costs = Panel("Spares owned", self.label_cost(), ends, (0, 3 * chosen or 1), x_ticks=ticks)
        costs.curve(stocks, rates).events(stocks, rates, None, 0, size=3)
        return [bars, costs.events(stock, chosen, "This policy")]
