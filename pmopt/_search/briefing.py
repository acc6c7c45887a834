"""What a recommendation means: its saving and its leeway, as figures and in words."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Model, Policy
from pmopt._contract.wording import Wording, percent, setting
from pmopt._core.errors import NumericalError
from pmopt._core.types import FrozenDict
from pmopt._search.aim import Wish
from pmopt._search.leeway import TOLERANCE, Leeway
from pmopt._search.recommendation import Recommendation

_SAME = 1e-6


def briefed(model: Model, choice: Recommendation, seed: int) -> Recommendation:
    """A recommendation with all that the summary and the report say of it."""
    policy = choice.point.policy
    current, unplanned = model.current_policy, model.run_to_failure_policy()
    choice = replace(choice, current=model.evaluate(**current) if current else None)
    if choice.missing_input:
        return replace(choice, words=choice.missing_input)
    ranges, rounded = {}, None
    with suppress(NumericalError):  # far from the best policy, a model may have no values
        leeway = Leeway(model, Wish(choice.goal).aim(choice.price, model.constraints), policy)
        ranges = leeway.ranges()
        rounded = leeway.rounded(ranges, seed)
    return replace(
        choice,
        words=model.describe(policy),
        unreached=tuple(model.unreached_decisions(policy)),
        run_to_failure=model.evaluate(**unplanned) if unplanned and not current else None,
        ranges=FrozenDict(ranges),
        rounded=rounded,
        exhibits=tuple(model.exhibit_policy(policy)),
    )


def headline(choice: Recommendation) -> str:
    return choice.words or f"{Wording.policy(choice.point.policy)}."


def in_effect(choice: Recommendation, point: Evaluation) -> Policy:
    return {name: value for name, value in point.policy.items() if name not in choice.unreached}


def advice_rows(choice: Recommendation, words: Wording) -> dict[str, list[str]]:
    """The lines under the headline, by topic."""
    if choice.missing_input:
        return {}
    point = choice.point
    rows = {
        "Cost": [words.cost(point.cost_rate) + _error(point)],
        "Downtime": [words.downtime(point.unavailability)],
        "Failures": [words.failures(point.details)],
        "Why": choice.reasons,
    }
    if today := choice.current:
        rows["Today"] = [_in_short(words, today.policy, today), words.failures(today.details)]
        rows["Saving"] = [_saving(words, point, today, "today's policy")]
    elif (unplanned := choice.run_to_failure) and not _alike(point, unplanned):
        rows["Saving"] = [_saving(words, point, unplanned, "run to failure")]
    if choice.ranges:
        rows["Leeway"] = [_leeway(choice), *map(_span, choice.ranges.items())]
    if rounded := choice.rounded:
        rows["Rounded"] = [_in_short(words, in_effect(choice, rounded), rounded)]
    return {topic: list(filter(None, lines)) for topic, lines in rows.items() if any(lines)}


def _error(point: Evaluation) -> str:
    if not (point.cost_rate_se and point.cost_rate):
        return ""
    return f" (standard error {percent(point.cost_rate_se / abs(point.cost_rate), 2)})"


def _in_short(words: Wording, policy: Policy, point: Evaluation) -> str:
    down = percent(point.unavailability)
    return f"{words.policy(policy)}: {words.rate(point.cost_rate)}, down {down} of the time"


def _alike(point: Evaluation, other: Evaluation) -> bool:
    one, two = ((p.cost_rate, p.unavailability) for p in (point, other))
    return np.allclose(one, two, rtol=_SAME, atol=0)


def difference(words: Wording, point: Evaluation, other: Evaluation) -> str:
    """Such as "costs 160 EUR a year less (1.2%), and is down 5.7 hours a year less"."""
    money, time = other.cost_rate - point.cost_rate, other.unavailability - point.unavailability
    cost, down = "costs the same", "is down as much"
    if abs(money) > _SAME * abs(point.cost_rate):
        cost = f"costs {words.yearly(abs(money))} {'less' if money > 0 else 'more'}"
        if point.cost_rate >= 0 < other.cost_rate:
            cost += f" ({percent(abs(money) / other.cost_rate)})"
    if not (point.unavailability or other.unavailability):
        return cost
    if abs(time) > _SAME * point.unavailability:
        gap = words.yearly_downtime(abs(time))
        if not words.per_year and other.unavailability:
            gap = percent(abs(time) / other.unavailability)
        down = f"is down {gap} {'less' if time > 0 else 'more'}"
    return f"{cost}, and {down}"


def _saving(words: Wording, point: Evaluation, other: Evaluation, name: str) -> str:
    if np.isinf(other.cost_rate):
        return f"The cost of {name} grows without bound."
    return f"Against {name}, it {difference(words, point, other)}."


def _leeway(choice: Recommendation) -> str:
    best = "the least downtime" if np.isinf(choice.price) else "the least cost"
    if 0 < choice.price < np.inf and choice.point.unavailability:
        best = "the best, in cost and downtime together"
    alone = ", if the others are held" * (len(choice.ranges) > 1)
    return f"Within {TOLERANCE:.0%} of {best}{alone}:"


def _span(entry: tuple[str, tuple[float, float]]) -> str:
    name, ends = entry
    digits = 3 if len({setting(end, 3) for end in ends}) > 1 else 5
    low, high = (setting(end, digits) for end in ends)
    if low == high:
        return f"{name} = {low} only"
    return f"{name} from {low} " + ("upwards" if np.isinf(ends[1]) else f"to {high}")
