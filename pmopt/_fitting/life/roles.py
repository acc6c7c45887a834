"""Which column of a table of life records plays which role."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError, PmoptWarning
from pmopt._records.columns import (
    TIME_WORDS,
    find_column,
    holds_dates,
    listed,
    matching,
    named_column,
    time_unit_of,
    words_of,
)
from pmopt._records.events import CENSORING_NAMES, could_mark_events, find_event_column

USUAL_NAMES = {
    "time": (
        "time, times, t, age, ages, life, lives, lifetime, lifetimes, duration, durations, ttf, "
        "time to failure, time to event, failure time, failure times, failure age, "
        "age at failure, event time, exit, exit age, exit time, run time, operating time, "
        "time in service, service life, survival time, state end time"
    ),
    "count": (
        "count, counts, quantity, qty, n, number, frequency, freq, number of units, no of units, "
        "num units, n units, number in state"
    ),
    "entry": (
        "entry, entry date, entry age, entry time, age at entry, entered, start age, "
        "initial age, truncation, truncation age, truncation time, left truncation"
    ),
    "lower": (
        "lower, left, lo, low, from, lower bound, lower limit, lower time, lower age, "
        "time lower, age lower, interval start, last inspected, last inspection, last good, "
        "last ok"
    ),
    "upper": (
        "upper, right, hi, high, to, upper bound, upper limit, upper time, upper age, "
        "time upper, age upper, interval end, found failed, first bad"
    ),
    "installed": (
        "installed, install, installation, install date, installed date, installed on, "
        "installed at, installation date, date installed, date of installation, commissioned, "
        "commission date, commissioning date, in service date, fitted, date fitted, start date, "
        "date in, install year, year installed, in service"
    ),
    "removed": (
        "removed, removal, removal date, remove date, removed date, removed on, removed at, "
        "date removed, date of removal, failure date, fail date, failed on, date failed, "
        "date of failure, replaced on, replacement date, date replaced, retired, "
        "retirement date, decommissioned, end date, date out, removal year, year removed, "
        "out of service, out of service date"
    ),
}
_STARTS = ("start", "start time", "begin", "from", "t start")
_ENDS = ("end", "end time", "stop", "stop time", "to", "t stop")
_LAST_SEEN = ("last seen", "as of", "as of date", "observed until", "censor date", "censoring date")
_HINTS = {
    "entry": {"entry", "start", "truncated", "truncation"},
    "count": {"count", "quantity", "qty", "weight", "weights", "units", "failures"},
}
NONE = "none"


def _usual(role: str) -> list[str]:
    return USUAL_NAMES[role].split(", ")


def assign_roles(table: pd.DataFrame, given: Mapping[str, Any]) -> dict[str, Any]:
    """The column for each role that the table fills. A role `given` as "none" stays empty."""
    off = {role for role, name in given.items() if name == NONE and NONE not in table.columns}
    roles = {
        role: named_column(table, role, name)
        for role, name in given.items()
        if name is not None and role not in off
    }
    if len(set(roles.values())) < len(roles):
        raise InputError(f"one column is given for two roles, among {', '.join(roles)}")
    finder = _Finder(table, roles, off)
    finder.find_others()
    finder.find_ages()
    finder.question_the_rest()
    if "time" in roles and given.get("time") is None:
        finder.mention_other_clocks()
    order = "time lower upper installed removed as_of failures suspensions event count entry"
    return {role: roles[role] for role in order.split() if role in roles}


class _Finder:
    def __init__(self, table: pd.DataFrame, roles: dict[str, Any], off: set[str]) -> None:
        self.table, self.roles, self.off = table, roles, off
        self.dated = [name for name in table.columns if holds_dates(table, name)]

    @property
    def unused(self) -> list[Any]:
        return [name for name in self.table.columns if name not in self.roles.values()]

    def is_open(self, role: str) -> bool:
        return role not in self.roles and role not in self.off

    def look_for(self, role: str, usual: Any = None, among: Any = None) -> bool:
        if self.is_open(role):
            free = set(self.unused).intersection(self.table.columns if among is None else among)
            taken = set(self.table.columns) - free
            found = find_column(
                self.table, role, usual or _usual(role), required=False, taken=taken
            )
            if found is not None:
                self.roles[role] = found
        return role in self.roles

    def find_others(self) -> None:
        self.look_for("entry")
        vague = matching(self.table, ("n", "number"))
        serial = [name for name in vague if _numbers_the_rows(self.table[name])]
        self.look_for("count", among=set(self.unused) - set(serial))
        if self.is_open("event") and not self._find_tallies():
            taken = [*self.roles.values(), *self.dated]
            if (event := find_event_column(self.table, taken=taken)) is not None:
                self.roles["event"] = event

    def _find_tallies(self) -> bool:
        """Find a column of failures beside one of suspensions, holding their counts or ages."""
        numeric = self.table[self.unused].select_dtypes("number")
        failures = matching(numeric, ("failures", "failed", "failure", "failure times"))
        suspensions = matching(numeric, (*CENSORING_NAMES, "suspensions", "suspension times"))
        if len(failures) != 1 or len(suspensions) != 1:
            return False
        pair = numeric[failures + suspensions]
        if time_unit_of(failures[0]) != time_unit_of(suspensions[0]):
            return False  # such as "failed" and "running hours"
        if pair.isin([0, 1]).all(axis=None) and (pair.sum(axis=1) == 1).all():
            self.roles["event"] = failures[0]
        else:
            self.roles |= {"failures": failures[0], "suspensions": suspensions[0]}
        return True

    def find_ages(self) -> None:
        """Find times, or intervals, or dates: whichever options begin, or else the first found."""
        undated = [name for name in self.unused if name not in self.dated]
        if {"installed", "removed"} & self.roles.keys():
            if {"time", "lower", "upper"} & self.roles.keys():
                raise InputError("give the columns of ages or those of dates, not both")
            self._require_dates()
            return
        if "time" not in self.roles or "upper" in self.roles:
            self.look_for("upper", among=undated)
        if "upper" in self.roles:
            if not self.look_for("lower", among=undated) and not self.look_for("time"):
                raise InputError("lower: no column has a usual name; name it with --lower")
            return
        if self.look_for("time", among=undated) or self.look_for("time", TIME_WORDS, undated):
            self.look_for("lower", ("last inspected", "last good", "last ok"), undated)
        elif self.dated or matching(self.table, _usual("installed")):
            if self.look_for("installed") or self.look_for("installed", _STARTS, self.dated):
                self._require_dates()
            else:
                self._guess_time(undated)
        elif "failures" not in self.roles:
            self._guess_time(undated)

    def _require_dates(self) -> None:
        for role, vague in (("installed", _STARTS), ("removed", _ENDS)):
            if not (self.look_for(role) or self.look_for(role, vague, self.dated)):
                find_column(self.table, role, ())
        self.look_for("as_of", _LAST_SEEN, self.dated)

    def _guess_time(self, undated: list[Any]) -> None:
        starts, ends = (matching(self.table[undated], names) for names in (_STARTS, _ENDS))
        if starts and ends:
            start, end = starts[0], ends[0]
            raise InputError(
                f"columns '{start}' and '{end}' are ambiguous: give them as --lower and --upper "
                "if the failure lies between them, as --entry and --time if the unit was watched "
                "between those ages, or as --installed and --removed if they are a clock's readings"
            )
        found = _timely(undated) or ends or self.unused
        if len(found) != 1 or found[0] in self.dated:
            raise InputError(
                f"time: cannot tell which column has the ages, among {listed(self.table.columns)}; "
                "name it with --time, or dates with --installed and --removed"
            )
        self.roles["time"] = found[0]

    def question_the_rest(self) -> None:
        """Speak up where a column that is passed over could change the result."""
        if self.is_open("event") and not {"upper", "failures"} & self.roles.keys():
            if flags := [name for name in self.unused if could_mark_events(self.table, name)]:
                raise InputError(
                    f"event: no column has a usual name, though {listed(flags)} could mark "
                    "failures; name it with --event, or give --event none if every unit failed"
                )
            if self.unused or "removed" in self.roles:
                what = "removal" if "removed" in self.roles else "record"
                _warn(f"no column of events is found, so every {what} is a failure; see --event")
        for role, hints in _HINTS.items():
            for name in self.unused if self.is_open(role) else ():
                if hints & set(words_of(name)) and self.table[name].dtype.kind in "iuf":
                    _warn(f"the column '{name}' is not used; if it is the {role}, give --{role}")

    def mention_other_clocks(self) -> None:
        numeric = self.table[self.unused].select_dtypes("number")
        others = [*_timely(numeric.columns), *matching(self.table[self.dated], _usual("installed"))]
        if others:
            _warn(
                f"ages are read from '{self.roles['time']}', and not from {listed(others)}; "
                "--time or --installed changes that"
            )


def _timely(names: Any) -> list[Any]:
    return [name for name in names if TIME_WORDS & set(words_of(name))]


def _numbers_the_rows(cells: pd.Series) -> bool:
    if len(cells) < 4 or cells.dtype.kind not in "iuf":
        return False
    return bool((np.diff(np.sort(cells.to_numpy(float, na_value=np.nan))) == 1).all())


def _warn(message: str) -> None:
    warnings.warn(message, PmoptWarning, stacklevel=5)
