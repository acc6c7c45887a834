"""Several kinds of policy for one unit, side by side."""

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Model, require_model
from pmopt._contract.stated import StatedGoal
from pmopt._contract.wording import Wording, figure, percent, unit_name
from pmopt._core.errors import InfeasibleError, InputError, PmoptError, PmoptWarning
from pmopt._core.printable import printable
from pmopt._core.results import Result, plain
from pmopt._core.seeds import settle_seed
from pmopt._core.types import FrozenDict
from pmopt._search import summary
from pmopt._search.aim import Wish
from pmopt._search.briefing import difference
from pmopt._search.front import Front
from pmopt._search.settings import Settings
from pmopt._search.solve import advised_front

if TYPE_CHECKING:
    import pandas as pd

_TIE = 1e-6


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """The front of each problem, and which one's recommended policy serves the goal best."""

    names: tuple[str, ...]
    fronts: Mapping[str, Front]
    """By name, of the problems that can meet the goal."""
    refusals: Mapping[str, str]
    """Why each of the others cannot."""
    warnings: tuple[str, ...] = ()

    @cached_property
    def price(self) -> float:
        """What a unit of time down counts for in every problem: the goal's price.

        With no goal, the cheapest policy of them all sets it.
        """
        first = next(iter(self.fronts.values()))
        cheapest = min((f.choice.cheapest for f in self.fronts.values()), key=lambda p: p.cost_rate)
        return Wish(first.choice.goal, first.settings["objective"]).price(cheapest)

    @cached_property
    def ranking(self) -> tuple[str, ...]:
        """The names of the fronts, best first. Of equals, the one that was given first leads."""
        ranked = sorted(self.fronts, key=self._score)
        best = next(name for name in self.fronts if self._tied(name, ranked[0], noise=False))
        return (best, *(name for name in ranked if name != best))

    @property
    def best(self) -> str:
        return self.ranking[0]

    def _score(self, name: str) -> float:
        point = self.fronts[name].recommended()
        if np.isinf(self.price):
            return point.unavailability
        return point.cost_rate + self.price * point.unavailability

    def _tied(self, name: str, other: str, noise: bool = True) -> bool:
        points = [self.fronts[key].recommended() for key in (name, other)]
        cost, down = (
            math.hypot(*(getattr(point, error) or 0 for point in points))
            for error in ("cost_rate_se", "unavailability_se")
        )
        error = down if np.isinf(self.price) else cost + self.price * down
        gap = abs(self._score(name) - self._score(other))
        return bool(gap <= _TIE * abs(self._score(other)) + 2 * error * noise)

    def to_dict(self) -> dict[str, Any]:
        problems = [self._entry(name) for name in self.names]
        verdict = {"best": self.best, "ranking": self.ranking, "downtime_price": self.price}
        return plain({"problems": problems, **verdict, "warnings": self.warnings})

    def _entry(self, name: str) -> dict[str, Any]:
        if name in self.refusals:
            nothing = dict.fromkeys(("recommended", "cheapest"))
            return {"name": name, **nothing, "reason": self.refusals[name]}
        choice = self.fronts[name].choice
        points = {"recommended": choice.point, "cheapest": choice.cheapest}
        return {"name": name, **points, "reason": choice.reason}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each problem's recommended policy, best first."""
        import pandas as pd

        rows = []
        for name in self.ranking:
            front = self.fronts[name]
            point = front.recommended()
            rows.append(
                {
                    "name": name,
                    "model": front.problem["model"],
                    "policy": Wording.policy(front.in_effect(point)),
                    "cost_rate": point.cost_rate,
                    "unavailability": point.unavailability,
                    "failure_probability": point.details.get("failure_probability", np.nan),
                    "failure_rate": point.details.get("failure_rate", np.nan),
                    "least_cost_rate": front.choice.cheapest.cost_rate,
                }
            )
        return pd.DataFrame(rows)

    def _advice(self) -> tuple[str, summary.Rows]:
        front = self.fronts[self.best]
        words, point = Wording.of(front.problem), front.recommended()
        rows = {
            "Policy": [front.model.describe(point.policy)],
            "Cost": [words.cost(point.cost_rate)],
            "Downtime": [words.downtime(point.unavailability)],
            "Failures": [words.failures(point.details)],
            "Why": [self._why(words), front.choice.trade],
            "Margin": [self._margin(words, point, name) for name in self.ranking[1:]],
        }
        return f"Best: {self.best}", {key: lines for key, lines in rows.items() if any(lines)}

    def _why(self, words: Wording) -> str:
        choice = self.fronts[self.best].choice
        if choice.goal.to_dict() or not 0 < self.price < np.inf:
            return choice.why if choice.goal.to_dict() or self.price else "It costs least."
        return (
            f"With no [goal], downtime is priced at {words.rate(self.price)}, at which 1% of the "
            "least cost is worth 1% of downtime."
        )

    def _margin(self, words: Wording, point: Evaluation, name: str) -> str:
        gap = difference(words, point, self.fronts[name].recommended())
        sentence = f"Against {name}, it {gap}"
        if self._tied(name, self.best):
            return f"{sentence}: too close to call."
        if 0 < self.price < np.inf and self._score(self.best) > 0:
            lead = percent(1 - self._score(self.best) / self._score(name))
            return f"{sentence}: {lead} better in all."
        return f"{sentence}."

    def to_text(self, max_rows: int | None = None) -> str:
        parts = summary.advice_text(*self._advice()), super().to_text(max_rows)
        return printable("\n\n".join(parts))

    def _repr_html_(self) -> str:
        return summary.advice_html(*self._advice()) + super()._repr_html_()

    def _heading(self) -> str:
        return "The recommended policy of each problem, best first"

    def _shown(self) -> "pd.DataFrame":
        table, words = self.to_frame(), Wording.of(self.fronts[self.best].problem)
        shown = table[["name", "policy"]].copy()
        shown[f"cost per {words.unit}"] = table.cost_rate.map(lambda cost: figure(cost, 4))
        shown["down"] = table.unavailability.map(percent)
        if words.per_year:
            failures = table.failure_rate * words.per_year
            shown["failures a year"] = failures.map(figure, na_action="ignore")
        else:
            shown["failure chance"] = table.failure_probability.map(percent, na_action="ignore")
        shown["least cost"] = table.least_cost_rate.map(lambda cost: figure(cost, 4))
        return shown.dropna(axis=1, how="all")

    def _footnotes(self) -> tuple[str, ...]:
        return tuple(f"{name}: {reason}" for name, reason in self.refusals.items())

    def list_warnings(self) -> tuple[str, ...]:
        return self.warnings


def compare(
    models: Mapping[str, Model] | Iterable[Model] | Model,
    *more: Model,
    algorithm: str = "nsga2",
    objective: str = "both",
    max_cost: float | None = None,
    max_unavailability: float | None = None,
    seed: int | None = 0,
    progress: bool | None = None,
) -> Comparison:
    """Solve several problems for one unit, and say which kind of policy wins.

    The keys of a mapping name them. They must share a time unit and a currency, and all are held
    to the first ``[goal]`` among them. The other arguments are those of `solve`.

    Raises:
        InfeasibleError: if none of them can meet the goal.
    """
    named = _named(models, more)
    _require_same_units(named)
    settings = Settings(algorithm, objective, max_cost, max_unavailability, settle_seed(seed))
    goal, doubts = _shared_goal(named)
    if len({getattr(model, "discount_rate", 0) for model in named.values()}) > 1:
        doubts.append("The problems' discount rates differ, so their costs are not on one footing.")
    fronts, refusals = {}, {}
    for name, model in named.items():
        try:
            fronts[name] = advised_front(model, settings, progress, goal)
            if gap := fronts[name].choice.missing_input:
                raise InputError(gap)
            doubts += [f"{name}: {warning}" for warning in fronts[name].warnings]
        except InfeasibleError as error:
            refusals[name] = str(error)
        except PmoptError as error:
            raise type(error)(f"{name}: {error}") from None
    if not fronts:
        raise InfeasibleError("; ".join(f"{name}: {why}" for name, why in refusals.items()))
    for doubt in doubts:
        warnings.warn(doubt, PmoptWarning, stacklevel=2)
    return Comparison(tuple(named), FrozenDict(fronts), FrozenDict(refusals), tuple(doubts))


def _named(models: Any, more: tuple[Model, ...]) -> dict[str, Model]:
    if isinstance(models, Mapping) and not more:
        named = {str(name): require_model(model) for name, model in models.items()}
    else:
        several = isinstance(models, Iterable) and not isinstance(models, Model | str | Mapping)
        listed = list(map(require_model, [*(models if several else [models]), *more]))
        counts = Counter(model.name for model in listed)
        named = {
            model.name + f" {number}" * (counts[model.name] > 1): model
            for number, model in enumerate(listed, 1)
        }
    if len(named) < 2:
        raise InputError("compare needs at least two problems")
    return named


def _require_same_units(named: Mapping[str, Model]) -> None:
    spellings = {"time_unit": unit_name, "currency": lambda word: (word or "").strip().upper()}
    for key, spelling in spellings.items():
        (first, one), *rest = ((name, getattr(Wording.of(m), key)) for name, m in named.items())
        for name, other in rest:
            if spelling(one) != spelling(other):
                said = [f"'{label}'" if label else "none" for label in (one, other)]
                raise InputError(
                    f"{key}: {first} has {said[0]} and {name} has {said[1]}; "
                    f"write every problem in the same {key.replace('_', ' ')}"
                )


def _shared_goal(named: Mapping[str, Model]) -> tuple[StatedGoal, list[str]]:
    stated = {name: m.stated_goal for name, m in named.items() if m.stated_goal.to_dict()}
    source, goal = next(iter(stated.items()), ("", StatedGoal()))
    differ = len(set(stated.values())) > 1
    return goal, [f"The problems' goals differ; all are held to that of {source}."] * differ
