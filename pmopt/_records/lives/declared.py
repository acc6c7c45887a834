"""The roles of columns in life records."""

from dataclasses import replace

import numpy as np

from pmopt._core.types import Array
from pmopt._records.columns import TIME_UNITS, TIME_WORDS
from pmopt._records.events import EVENT
from pmopt._records.lives.open_ends import has_open_ends
from pmopt._records.roles import (
    HINTED,
    INSTALLED,
    MODE,
    NAMED,
    SHOWN,
    TRAIT_WORDS,
    UNIT,
    WORK_WORDS,
    Role,
    is_clock,
)
from pmopt._records.traits import Column

LIFE_WORDS = (
    "age life lives lifetime failure failed fail operating running run service between since "
    "tbf ttf mtbf tsn survival odometer meter"
)
"""Words of a header that say that its times are a unit's own."""
MEASURE_WORDS = (
    "cost costs price eur usd gbp temp temperature pressure load stress voltage speed power kw "
    "weight flow diameter rating rate percent id no number code index row unnamed count qty"
)
"""Words of a header that say that its numbers are neither ages nor counts of units."""
_COUNTED = "units items group groups parts pieces state class bin interval row sample specimens"


def _could_be_ages(column: Column) -> bool:
    if not column.is_numbers:
        return False
    if TIME.is_named(column):
        return True
    of_work = column.says(f"{WORK_WORDS} maintenance fix restore stoppage man")
    of_start = column.says("entry start install installed installation fitted built")
    ruled_out = (of_work or of_start) and not column.says("between since after from")
    return not (ruled_out or column.says("per cost rate") or (column.is_years and column.time_unit))


def _shows_ages(column: Column) -> float:
    """Any spread of numbers may be ages. A header counts for more if it speaks of a unit's life."""
    if TIME.is_named(column):
        return SHOWN + column.says("between tbf ttf failure")
    if TIME.header_weight(column):
        if column.spellings <= {"year", "month", "week", "day"}:
            return 0.0
        return SHOWN + (
            1.0 if column.says(LIFE_WORDS) else 0.5 * bool(column.spellings & TIME_WORDS)
        )
    if column.says("duration durations"):  # as often that of a repair
        return HINTED - SHOWN / 4
    if column.says("service run") or column.time_unit:
        return HINTED
    if not column.beside:
        return SHOWN * (not column.is_years)
    described = column.says(f"{MEASURE_WORDS} {TRAIT_WORDS}") or UNIT.header_weight(column)
    if described and (column.says("count") or column.says("of")) and not UNIT.header_weight(column):
        described = column.is_counts and column.finite.min() < 2  # "number of shots" are ages
    if described or column.is_years or column.is_code or COUNT.header_weight(column):
        return 0.0
    serial = column.is_whole and np.ptp(column.finite) < column.finite.min() / 4
    if column.numbers_rows or serial:
        return SHOWN / 4
    return SHOWN / (2 if is_skewed_like_counts(column) or column.has_at_most(1) else 1)


TIME = Role(
    "time",
    names="time, times, t, age, ages, life, lives, lifetime, lifetimes, ttf, tbf, time to failure, "
    "time between failures, time to event, failure time, failure times, failure age, "
    "age at failure, event time, exit, exit age, exit time, run time, operating time, "
    "time in service, service life, survival time, state end time",
    hints=" ".join(TIME_WORDS - {"duration"}) + " tbf ttf mtbf tsn distance odometer meter runtime "
    "uptime usage operations revolutions landings actuations",
    holds=_could_be_ages,
    shows=_shows_ages,
)


def is_skewed_like_counts(column: Column) -> bool:
    found = column.finite
    return column.is_counts and found.min() == 1 and found.max() > 2 and (found == 1).mean() >= 0.3


def runs_on(column: Column) -> bool:
    """Whether most steps from row to row are the same, as in a numbering."""
    steps = np.diff(column.finite[:1000])
    usual = np.median(steps) if steps.size >= 3 else 0
    return column.numbers_rows or bool(usual and (steps == usual).mean() > 0.6)


def _could_be_counts(column: Column) -> bool:
    """Under a header such as N, numbers that run on or that never repeat may only name the rows."""
    if column.is_text or column.is_dates or column.is_empty:
        return False
    if COUNT.is_named(column) and not column.spellings & {"n", "number", "units", "items"}:
        return True
    unrepeated = len(column.common) == len(column.sample) >= 10
    return column.is_counts and not (unrepeated or runs_on(column))


def _shows_counts(column: Column) -> float:
    """Failures come singly and suspensions in crowds, where rows are grouped."""
    if column.says("number no n size units") and column.says("of in per") and column.says(_COUNTED):
        return HINTED
    if not column.is_counts or column.finite.min() != 1 or column.time_unit:
        return 0.0
    for other in (other for other in column.beside if other.is_code and EVENT.weigh(other)):
        sides = [column.values[other.codes == code] for code in range(len(other.distinct))]
        few, many = min(map(np.median, sides)), max(map(np.median, sides))
        if min(map(len, sides)) >= 3 and few <= 2 and many >= 4 * few:
            return SHOWN
    return 0.0


COUNT = Role(
    "count",
    names="count, counts, quantity, qty, n, number, frequency, freq, number of units, "
    "no of units, num units, n units, number in state, how many, multiplicity, group size, "
    "units, items, pieces, pcs",
    hints="qty quantity freq",
    unlike="repair repairs start starts overhaul overhauls failures previous prior serial id order "
    "cost hz " + " ".join(word for word in TIME_UNITS if word[1:]),
    holds=_could_be_counts,
    shows=_shows_counts,
)
ENTRY = Role(
    "entry",
    names="entry, entry date, entry age, entry time, age at entry, entered, start age, "
    "initial age, left truncation, age at start, age at installation, age at install",
    hints="entry truncation truncated trunc",
    unlike="no number id",
    holds=lambda column: (is_clock(column) or column.is_empty) and not column.numbers_rows,
)


def _paired(low: Column, high: Column) -> tuple[Array, Array]:
    both = np.isfinite(low.glimpse) & np.isfinite(high.glimpse) & (high.glimpse > 0)
    return low.glimpse[both], high.glimpse[both]


def lies_below(low: Column, high: Column) -> bool:
    """Whether two columns could be the ends of intervals."""
    lows, highs = _paired(low, high)
    return bool(lows.size and (lows <= highs).mean() > 0.9)


def _are_open_ends(low: Column, high: Column) -> bool:
    """Whether they are like the ends of narrow intervals, of which some are open."""
    if not low.is_numbers or high.is_dates or not high.finite.size or not lies_below(low, high):
        return False
    lows, highs = _paired(low, high)
    return bool(np.median(lows / highs) > 1 / 3) and has_open_ends(high) and not low.numbers_rows


def _holds_ends(column: Column) -> bool:
    return is_clock(column) or column.is_empty or bool(column.finite.size)


LOWER = Role(
    "lower",
    names="lower, left, lo, low, from, l, xl, lb, ltime, lower limit, interval start, "
    "last inspected, last inspection, last good, last ok",
    hints="lower from start begin good ok working passed after",
    holds=_holds_ends,
    shows=lambda column: any(_are_open_ends(column, other) for other in column.beside),
)
UPPER = Role(
    "upper",
    names="upper, right, hi, high, to, u, r, xr, ub, rtime, upper limit, interval end, "
    "found failed, first bad",
    hints="upper to end stop until found bad detected discovered before",
    holds=_holds_ends,
    shows=lambda column: (
        any(_are_open_ends(other, column) for other in column.beside)
        or (column.says("failed failure") and any(map(says_last_good, column.beside)))
    ),
)


def says_last_good(column: Column) -> bool:
    return column.says("last") and column.says("good ok working passed pass running")


def _place_in_time(column: Column) -> int:
    """-1 if its dates or years come before those of every other such column, and 1 if after."""
    if not (column.is_dates or column.is_years):
        return 0
    alike = [
        other for other in column.beside if (other.is_dates if column.is_dates else other.is_years)
    ]
    if alike and all(lies_below(column, other) for other in alike):
        return -1
    return int(bool(alike) and all(lies_below(other, column) for other in alike))


NEW = replace(
    INSTALLED,
    hints=f"{INSTALLED.hints} start begin from sold shipped delivered purchased",
    shows=lambda column: _place_in_time(column) < 0,
)
REMOVED = Role(
    "removed",
    names="removed, removal, removal date, remove date, removed date, removed on, removed at, "
    "date removed, date of removal, failure date, fail date, failed on, date failed, "
    "date of failure, replaced on, replacement date, date replaced, retired, retirement date, "
    "decommissioned, end date, date out, removal year, year removed, out of service, "
    "out of service date",
    hints="removed removal failure failed replaced retired scrapped returned end stop to out off",
    unlike="mode code type good ok",
    holds=lambda column: _holds_ends(column) and not EVENT.weigh(column) > 2 * NAMED - 1,
    shows=lambda column: (_place_in_time(column) > 0) + column.is_dates / 2,
)
_AS_OF = Role(
    "as_of",
    names="last seen, as of, as of date, observed until, censor date, censoring date, "
    "report date, extract date, snapshot date",
    holds=lambda column: column.is_dates,
)


def _is_left_after(at_risk: Column, failures: Column) -> bool:
    """Whether each row of one column is the row above, less its failures."""
    if not (3 < len(at_risk.cells) < 10_000 and at_risk.is_counts and failures.is_counts):
        return False
    lost = failures.values[:-1]
    return bool(
        lost.max() > lost.min() and (at_risk.values[1:] + lost == at_risk.values[:-1]).all()
    )


def _holds_tallies(column: Column) -> bool:
    return column.is_numbers


_FAILURES = Role(
    "failures",
    names="failures, failed, failure, deaths",
    hints="failures failed failure fails failing cracked defective rejected broken returns bad",
    unlike="mode code cost not previous prior rate",
    holds=_holds_tallies,
    shows=lambda column: 1.5 * any(_is_left_after(other, column) for other in column.beside),
)
_SUSPENSIONS = Role(
    "suspensions",
    hints="suspensions suspension suspended censored censoring withdrawn withdrawals removed lost "
    "running survived survivors surviving remaining unfailed passed pass good ok uncracked",
    holds=_holds_tallies,
    shows=lambda column: HINTED * (column.says("not") and column.says(_FAILURES.hints)),
)
_AT_RISK = Role(
    "at_risk",
    hints="risk exposed entering population",
    holds=_holds_tallies,
    shows=lambda column: 2.5 * any(_is_left_after(column, other) for other in column.beside),
)
_INSPECTED = Role(
    "inspected",
    hints="inspected tested examined checked sampled surveyed",
    holds=lambda column: column.is_numbers and not column.time_unit,
    shows=lambda column: SHOWN * column.says("inspected tested examined checked sampled surveyed"),
)
_TOTAL = Role(
    "total",
    holds=lambda column: column.is_counts and not column.numbers_rows and not column.time_unit,
    shows=lambda column: 0.4 + column.says("total n units number count size sample service start"),
    unlike="cost id year",
    option="at_risk",
)


ROLES = (
    *(TIME, EVENT, MODE, COUNT, ENTRY, LOWER, UPPER, NEW, REMOVED, _AS_OF),
    *(_FAILURES, _SUSPENSIONS, _AT_RISK, _INSPECTED, _TOTAL),
    *(Role("unit"), Role("by")),
)
