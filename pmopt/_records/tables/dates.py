"""Dates as they are written around the world: 2020-04-03, 03/04/2020, 3 Apr 2020."""

import re
from collections.abc import Iterable

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, 4, len(name))
}
_CLOCK = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?P<second>:\d\d(?:\.\d+)?)?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?)?"
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_NUMERIC, *_PLAIN = (
    re.compile(form + _CLOCK, re.IGNORECASE | re.ASCII)
    for form in (
        rf"(?P<day>\d\d?)(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?{_YEAR}",
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{{3,9}})[.,]?[-/ ]?{_YEAR}",
        rf"(?P<month>[a-z]{{3,9}})\.?[- ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[- ]{_YEAR}",
    )
)
_LAST_SHORT_YEAR = 49  # 49 is 2049 and 50 is 1950: plant is older than POSIX's 1969


def is_date(text: str) -> bool:
    return as_iso(text, True) is not None


def as_iso(text: str, day_first: bool) -> str | None:
    """A date in ISO 8601's form, which may yet name a day that does not exist."""
    match = next(filter(None, (form.fullmatch(text) for form in (*_PLAIN, _NUMERIC))), None)
    if match is None:
        return None
    day, month, year = match["day"], match["month"], int(match["year"])
    if match.re is _NUMERIC and not day_first:
        day, month = month, day
    if len(match["year"]) == 2:
        year += 2000 if year <= _LAST_SHORT_YEAR else 1900
    number = int(month) if month.isdigit() else _MONTH_NUMBERS.get(month.lower())
    return None if number is None else f"{year:04}-{number:02}-{int(day):02}{_clock(match)}"


def _clock(match: re.Match[str]) -> str:
    if match["hour"] is None:
        return ""
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    zone = (match["zone"] or "").upper().replace("UTC", "Z")
    return f"T{hour:02}:{match['minute']}{match['second'] or ':00'}{zone}"


def orders_shown(cells: Iterable[str]) -> set[bool]:
    """Whether the day comes first, by each date that proves it, as 31/01/2020 does."""
    shown = set()
    for match in filter(None, map(_NUMERIC.fullmatch, cells)):
        first, second = int(match["day"]), int(match["month"])
        if min(first, second) <= 12 < max(first, second) <= 31:
            shown.add(first > 12)
        elif match["mark"] == ".":  # those who write dots put the day first
            shown.add(True)
    return shown


def reads_either_way(text: str) -> bool:
    """Whether a date's day and month could be taken for each other."""
    match = _NUMERIC.fullmatch(text)
    return match is not None and int(match["day"]) != int(match["month"])
