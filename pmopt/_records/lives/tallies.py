"""Rows that count the units of one age: life tables, inspections, failures and suspensions."""

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.lives.ages import read_ends
from pmopt._records.lives.spans import Source, Spans


def from_two_lists(source: Source) -> Spans:
    """From a column of the ages of failures, and one of those of suspensions."""
    failures, suspensions = (source.ages(r, allow_empty=True) for r in ("failures", "suspensions"))
    source.reading.refuse(failures == 0, "failures", "is a failure at age 0")
    source.how = "in a list of failures and one of suspensions"
    spans = Spans.joined(Spans.of(failures, failures), Spans.of(suspensions, np.inf))
    return spans.where(~np.isnan(spans.lower))


def from_tallies(source: Source) -> Spans:
    reading = source.reading
    if "time" in reading:
        lower = upper = source.ages("time")
    else:
        lower, upper = read_ends(source)
        lower, upper = np.nan_to_num(lower), np.where(np.isnan(upper), np.inf, upper)
    failures = source.counts("failures", allow_empty=True)
    others = (
        source.counts("suspensions", allow_empty=True) if "suspensions" in reading else 0 * lower
    )
    following = _following(source, lower)
    if reading["failures"].says("cumulative cum") and "inspected" not in reading:
        failures = _new_in_each(source, failures, following)
        cohort = reading.get("at_risk") or reading.get("total")
        if cohort is not None and (cohort.values[following] == cohort.values)[following >= 0].all():
            others = np.where(following < 0, cohort.values - reading["failures"].values, 0)
            return _counted(source, *_periods(source, lower, upper), failures, others)
    role = next((role for role in ("at_risk", "inspected", "total") if role in reading), None)
    if role != "total" or "suspensions" in reading:
        reading.found.pop("total", None)
    if role is None or role not in reading:
        if "suspensions" in reading and _are_carried_on(others, others + failures, following):
            return _life_table(source, lower, upper, others + failures, failures)
        passed = "suspensions" in reading and (
            reading["suspensions"].says("passed pass good ok")
            or reading["failures"].says("cracked defective rejected")
        )
        said = "time" in reading and reading["time"].says("inspection inspected")
        ages = source.options.ages
        if ages == "inspected" or (ages is None and "suspensions" in reading and (passed or said)):
            return _inspected_once(source, upper, failures, others)
        return _counted(source, lower, upper, failures, others)
    size = source.counts(role)
    reading.refuse(failures > size, "failures", f"is more than the units in '{reading[role].name}'")
    if role == "inspected":
        followed = "inspected" not in reading.given and _are_carried_on(
            size - failures, size, following
        )
    else:
        followed = role == "at_risk" or _are_followed(source, size, failures, following)
    if followed:
        return _life_table(source, lower, upper, size, failures)
    return _inspected_once(source, upper, failures, size - failures)


def _following(source: Source, ages: Array) -> Array:
    """The place of the row of the next age in each row's group, or -1."""
    order = np.lexsort((ages, source.group))
    following = np.full(len(ages), -1)
    following[order[:-1]] = np.where(np.diff(source.group[order]) == 0, order[1:], -1)
    return following


def _new_in_each(source: Source, totals: Array, following: Array) -> Array:
    new, has_next = totals.copy(), following >= 0
    new[following[has_next]] -= totals[has_next]
    source.reading.refuse(new < 0, "failures", "is less than the running total before it")
    return new


def _are_carried_on(left: Array, size: Array, following: Array) -> bool:
    """Whether the units that each row leaves are just those of the next."""
    has_next = following >= 0
    same = left[has_next] == size[following[has_next]]
    return bool(has_next.sum() >= 2 and same.all() and np.ptp(size) > 0)


def _are_followed(source: Source, size: Array, failures: Array, following: Array) -> bool:
    """Whether a column of totals is of the same units, age after age, or else of new samples."""
    has_next = following >= 0
    later = size[following[has_next]]
    if (later <= (size - failures)[has_next]).all() and has_next.sum() >= 3:
        return True
    if (later > size[has_next]).sum() >= max(
        1, len(later) / 4
    ) or source.options.ages == "inspected":
        return False
    name = source.reading["total"].name
    raise InputError(
        f"column '{name}' is ambiguous: give it as --at-risk if it counts the units that began "
        "each period, or as --inspected if other units were inspected at each age"
    )


def _periods(source: Source, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The ends of each row's period. A lone age is its end, unless ages start from 0."""
    column = source.reading.get("time")
    if column is None:
        return lower, upper
    ages = np.unique(lower)
    steps = np.diff(ages) if len(ages) > 1 else ages
    place = ages.searchsorted(lower)
    if ages[0] == 0 or column.says("start beginning from"):
        return lower, np.append(ages[1:], ages[-1] + steps[-1])[place]
    if len(ages) > 2 and np.allclose(steps, 2 * ages[0]):  # the middles of the periods
        return lower - ages[0], lower + ages[0]
    first = ages[0] - steps[0] if np.allclose(steps, steps[0]) else 0.0
    return np.append(max(first, 0.0), ages[:-1])[place], upper


def _life_table(source: Source, lower: Array, upper: Array, size: Array, failures: Array) -> Spans:
    source.by_period = True
    start, end = _periods(source, lower, upper)
    source.how = f"in a life table whose first period is from age {start.min():g} to {end.min():g}"
    failed = Spans.of(end if source.options.ages == "exact" else start, end, start, failures)
    spans = Spans.joined(failed, Spans.of(end, np.inf, start, size - failures))
    return spans.where(np.tile(np.isfinite(end), 2))  # a last, open period tells nothing


def _inspected_once(source: Source, ages: Array, failures: Array, others: Array) -> Spans:
    source.how = "each inspected once"
    return Spans.joined(
        Spans.of(0 * ages, ages, 0.0, failures), Spans.of(ages, np.inf, 0.0, others)
    )


def _counted(source: Source, lower: Array, upper: Array, failures: Array, others: Array) -> Spans:
    source.how, entry = "counted at each age", source.entry_ages()
    last = np.where(np.isfinite(upper), upper, lower)
    return Spans.joined(
        Spans.of(lower, upper, entry, failures), Spans.of(last, np.inf, entry, others)
    )
