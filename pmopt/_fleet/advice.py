"""A fleet's recommended policies in words: why, what they cost, and what they save."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pmopt._contract.wording import Wording, figure, percent
from pmopt._fleet.assets import Assets
from pmopt._fleet.batch import Outcome

_SAME = 1e-6  # a smaller relative difference is not worth a word
_BUDGETS = 7
_BASELINES = {"current": "today's policy", "run_to_failure": "run to failure"}


def totals(outcome: Outcome) -> dict[str, float]:
    """The summed cost rate and failure rate, and the mean unavailability, of the solved assets."""
    figures = outcome.figures
    summed = {
        "cost_rate": float(np.nansum(figures["cost_rate"])),
        "unavailability": float(np.nanmean(figures["unavailability"])),
    }
    if "failure_rate" in figures:
        summed["failure_rate"] = float(np.nansum(figures["failure_rate"]))
    return summed


@dataclass(frozen=True)
class Advice:
    assets: Assets
    outcomes: Mapping[str, Outcome]
    budget: float | None

    @cached_property
    def words(self) -> Wording:
        return Wording.of(self.assets.model)

    @property
    def heading(self) -> str:
        count, bad = self.assets.solved, len(self.assets.errors)
        left_out = f", leaving out {bad:,} in error" if bad else ""
        return f"Recommended policies for {count:,} asset{'s' * (count > 1)}{left_out}"

    @property
    def why(self) -> str:
        if self.budget is not None:
            budget = self.words.rate(self.budget, 6)
            kept = ", within any caps of the goal" * self.assets.has_goal
            return f"The budget of {budget} is spent where it saves most downtime{kept}."
        if any(name.partition(".")[0] == "goal" for name in self.assets.register.parameters):
            return "Each asset's policy follows the goal in its row."
        caps = self.assets.model.stated_goal.to_dict()
        price = caps.pop("downtime_price", None)
        within = " and ".join(f"{name} = {figure(cap, 6)}" for name, cap in caps.items())
        within = within and f" within {within}"
        if price is not None:
            priced = self.words.rate(price, 6)
            return f"Each asset's policy costs least{within} with downtime priced at {priced}."
        if not caps:
            return (
                "With no [goal], an asset spends 1% more only to cut its downtime by more than 1%."
            )
        best = "most available" if "max_cost" in caps else "cheapest"
        return f"Each asset gets its {best} policy{within}."

    @property
    def trade(self) -> str:
        """What the recommended policies pay over the cheapest, and what they get for that."""
        less, saved, cost, down, _ = self._gain_over("cheapest")
        if -less <= _SAME * abs(cost) or saved <= _SAME * down:
            return "Nothing is paid over the cheapest such policies to save downtime."
        return (
            f"These policies cost {self._money(-less, cost)} more than the cheapest, for "
            f"{percent(saved / down)} less downtime: {self.words.money(-less / saved)} "
            f"for each {self.words.unit} of downtime saved."
        )

    @property
    def figures(self) -> str:
        total, words, count = totals(self.outcomes["recommended"]), self.words, self.assets.solved
        down = f"{percent(total['unavailability'])} of the time"
        if words.per_year and total["unavailability"]:
            down += f", or {words.yearly_downtime(total['unavailability'] * count)} in all"
        said = (
            f"The fleet costs {words.cost(total['cost_rate'])}. An asset is down on average {down}."
        )
        if "failure_rate" in total:
            return f"{said} Expect {words.failures(total)}."
        if (chances := self.outcomes["recommended"].figures.get("failure_probability")) is not None:
            return (
                f"{said} The chance of a failure in a cycle is up to {percent(np.nanmax(chances))}."
            )
        return said

    @property
    def saving(self) -> float | None:
        """The cost rate of today's policies less that of the recommended, where both are known."""
        return self._gain_over("current")[0] if "current" in self.outcomes else None

    @property
    def all_have_current(self) -> bool:
        return "current" in self.outcomes and self._gain_over("current")[-1] == self.assets.solved

    @property
    def comparison(self) -> str:
        """With today's policy, or else with run to failure where that is a real one."""
        name = next((name for name in _BASELINES if name in self.outcomes), None)
        if name is None:
            return ""
        less, saved, cost, down, count = self._gain_over(name)
        changes = []
        if np.isfinite(less) and abs(less) > _SAME * abs(cost):
            amount = self._money(abs(less), cost)
            changes.append(f"saves {amount}" if less > 0 else f"costs {amount} more")
        if abs(saved) > _SAME * down:
            time = self.words.yearly_downtime(abs(saved) / (1 if self.words.per_year else count))
            changes.append(f"{'cuts' if saved > 0 else 'raises'} downtime by {time}")
        some = "" if count == self.assets.solved else f", for the {count:,} assets that have one"
        return (
            f"Against {_BASELINES[name]}{some}, this {' and '.join(changes) or 'changes nothing'}."
        )

    def sentences(self) -> list[str]:
        return [line for line in (self.why, self.trade, self.figures, self.comparison) if line]

    def budgets(self) -> pd.DataFrame:
        """Some points of the fleet's front, as text."""
        front, words = self.assets.front, self.words
        if (least := front[0, 0]) > 0:  # much beyond twice the least, nobody would choose
            front = front[: np.searchsorted(front[:, 0], 2 * least) + 1]
        cost, down = front[
            np.unique(np.linspace(0, len(front) - 1, _BUDGETS).round().astype(int))
        ].T
        table = {f"cost per {words.unit}": [figure(value, 5) for value in cost]}
        if words.per_year not in (None, 1):
            table["cost a year"] = [words.money(value * words.per_year) for value in cost]
        table["mean time down"] = [percent(value / self.assets.solved, 4) for value in down]
        if words.per_year:
            table["in all"] = [words.yearly_downtime(value) for value in down]
        return pd.DataFrame(table)

    def _money(self, rate: float, whole: float) -> str:
        share = f" ({percent(rate / whole)})" if 0 < rate < 10 * whole else ""
        return self.words.yearly(rate) + share

    def _gain_over(self, name: str) -> tuple[float, float, float, float, int]:
        """The cost rate and assets down that are saved; the others' totals; and how many assets."""
        ours, theirs = self.outcomes["recommended"].figures, self.outcomes[name].figures
        known = ~np.isnan(theirs["cost_rate"])
        keys = ("cost_rate", "unavailability")
        cost, down, new_cost, new_down = (
            float(f[k][known].sum()) for f in (theirs, ours) for k in keys
        )
        return cost - new_cost, down - new_down, cost, down, int(known.sum())
