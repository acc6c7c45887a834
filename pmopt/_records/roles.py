"""The parts that columns play, and how strongly a column is suited to each.

A column's weight for a role is the sum of what its header says and what its values show.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from pmopt._records.columns import TIME_WORDS
from pmopt._records.glossary import words_of
from pmopt._records.meanings import meaning_of
from pmopt._records.traits import Column

SHOWN, HINTED, NAMED = 1.0, 2.0, 4.0
"""The weights of suggestive values, of a word in the header, and of a whole usual header."""

Test = Callable[[Column], float]


@dataclass(frozen=True)
class Role:
    """A part that a column can play. Headers match whatever their case, spacing and unit."""

    name: str
    names: str = ""
    """Its usual headers, with commas between."""
    hints: str = ""
    """Words that suggest it anywhere in a header, with spaces between."""
    unlike: str = ""
    """Words that rule it out, unless the header is a usual one."""
    holds: Test = lambda column: True
    """Whether the values allow it. They can overrule any header, but not an option."""
    shows: Test = lambda column: 0.0
    """The weight that the values add. True counts as SHOWN."""
    doubt: Test = lambda column: False
    """Whether a column that is left over may yet be it, so that the reading must stop."""
    same: Callable[[Column, Column], bool] = lambda one, other: one.cells.equals(other.cells)
    """Whether two columns that suit it equally say the same, so that either will do."""
    many: bool = False
    """Whether it takes every column that suits it."""
    option: str | None = None
    """The option that names it, if that is not its name. "" is for none."""

    def is_named(self, column: Column) -> bool:
        return not self._names.isdisjoint(column.spellings)

    def header_weight(self, column: Column) -> float:
        return NAMED if self.is_named(column) else HINTED * column.says(self.hints)

    def weigh(self, column: Column) -> float:
        said = self.header_weight(column)
        if said < NAMED and column.says(self.unlike):
            return 0.0
        return said + self.shows(column) if self.holds(column) else 0.0

    @property
    def flag(self) -> str:
        option = self.name if self.option is None else self.option
        return option and f"--{option.replace('_', '-')}"

    @cached_property
    def _names(self) -> set[str]:
        return {"".join(words_of(name)) for name in self.names.split(",") if name.strip()}


def is_clock(column: Column) -> bool:
    return column.is_numbers or column.is_dates


def reads_as_events(column: Column) -> bool:
    """Whether its words alone say how records ended."""
    if not column.is_text or not column.has_at_most(12):
        return False
    return all(meaning_of(cell) is not None for cell in column.distinct)


_THINGS = (
    "unit specimen item asset device sample machine component part serial equipment engine "
    "system subject vehicle"
)
UNIT = Role(
    "unit",
    names="id, sn, s/n, tag, vin, name, "
    + ", ".join(
        f"{thing} {end}" for thing in _THINGS.split() for end in ("", "id", "no", "number", "name")
    ),
    hints=f"id tag {_THINGS}",
    unlike="type class kind model group family age hours date count units order status state",
    holds=lambda column: column.is_labels,
    shows=lambda column: column.tracks_units and not reads_as_events(column),
    same=lambda one, other: bool((one.codes == other.codes).all()),
)
"""The name of the unit that a row is about."""

WORK_WORDS = (
    "repair repairs downtime down outage labour labor wait waiting ttr mttr job lead delay "
    "worked spent booked"
)
"""Words of a header that say that its times are those of work on a unit, and not of its life."""
TIME = Role(
    "time",
    names="time, times, t, age, ages, step, timepoint, timepoints, elapsed, elapsed time, "
    "operating time, run time, event time, distance, odometer, meter, "
    + ", ".join(sorted(TIME_WORDS - {"duration"})),
    hints=" ".join(TIME_WORDS - {"duration"}) + " date timestamp datetime",
    unlike=f"{WORK_WORDS} duration cost installed install installation commissioned",
    holds=is_clock,
    shows=lambda column: column.is_dates,
)
"""The age or date at which a row was recorded. Ages outweigh dates."""

INSTALLED = Role(
    "installed",
    names="installed, install, installation, in service date, date in, start date, in service",
    hints="installed install installation commissioned commission commissioning fitted built",
    unlike="by cost",
    holds=is_clock,
)
"""When a unit was new: a date, a year, or the reading of a meter."""


TRAIT_WORDS = (
    "site plant location area region country line bay side position slot supplier vendor maker "
    "manufacturer make brand model design version material size colour color batch lot shift crew "
    "team operator technician customer owner duty environment part component asset equipment "
    "machine vehicle priority criticality sex gender treatment group comment comments note notes"
)
"""Words of a header that describe a unit, and not how its record ended."""

MODE = Role(
    "mode",
    names="mode, modes, failure mode, failure cause, cause of failure, failure type, failure code, "
    "type of failure, mode of failure, failure mechanism, failure reason, fault, fault code, "
    "fault type, defect type, failed part, failed component",
    hints="mode cause reason mechanism",
    unlike="operating operation run control duty",
    holds=lambda column: column.is_labels,
)
"""How a unit failed."""

# Under SPARED's names 1 means "yes, it was". Under the other names of censoring, programs differ.
SPARED = Role(
    "event",
    names="is censored, right censored, suspended, suspension, is suspended, running, survived, "
    "in service, alive, active, still running, still in service, working, passed, pass, ok",
)
CENSORING = Role("event", hints="censored censor cens censoring")
