"""Numbers in words: the problem's currency and time unit, and no more digits than matter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

MOST_DECISIONS_SHOWN = 8
NEARLY_ALWAYS = 0.99
DOWN_WARNING = "The unit is nearly always down under this policy."
_NEARLY_SURE = 0.95  # such a chance says nothing of how many failures a cycle has
_HOURS_A_YEAR = 8760.0
_CALENDAR = {  # each unit's length in hours, and its other spellings
    "second": (1 / 3600, "s sec"),
    "minute": (1 / 60, "min"),
    "hour": (1.0, "h hr"),
    "day": (24.0, "d"),
    "week": (168.0, "w wk"),
    "month": (_HOURS_A_YEAR / 12, "mo mth"),
    "quarter": (_HOURS_A_YEAR / 4, "qtr"),
    "year": (_HOURS_A_YEAR, "y yr a"),
}
_SPELLINGS = {word: unit for unit, (_, more) in _CALENDAR.items() for word in (unit, *more.split())}


def figure(value: float, digits: int = 3) -> str:
    """A number to some significant digits, such as 9,990 or 0.000261."""
    if not 1e-6 <= abs(value) < 1e12:
        return f"{value + 0:.{digits}g}"
    value = float(f"{value:.{digits}g}")
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def percent(share: float, digits: int = 3) -> str:
    """A share as a percentage. Only 1 is written as 100%."""
    while share < 1 and digits < 7 and figure(100 * share, digits) == "100":
        digits += 1
    return f"{figure(100 * share, digits)}%"


def setting(value: float, digits: int = 4) -> str:
    """The value of a decision. A whole number keeps all its digits."""
    return f"{value:,.0f}" if abs(value) < 1e12 and value % 1 == 0 else figure(value, digits)


def unit_name(time_unit: str | None) -> str | None:
    """One spelling for each time unit, so that "Hours" and "h" are both "hour"."""
    word = (time_unit or "").strip().lower().removesuffix(".")
    singular = word.removesuffix("s") if len(word) > 2 else word
    return _SPELLINGS.get(singular, singular) or None


@dataclass(frozen=True)
class Wording:
    """How one problem's figures are written."""

    time_unit: str | None = None
    currency: str | None = None

    @classmethod
    def of(cls, problem: Any) -> Self:
        """For a model, or for the contents of its problem file."""
        values = problem if isinstance(problem, Mapping) else vars(problem)
        labels = (values.get("time_unit"), values.get("currency"))
        return cls(*(label if isinstance(label, str) else None for label in labels))

    @property
    def per_year(self) -> float | None:
        """The time units in a year of 365 days. None for a unit such as "cycle" or "km"."""
        known = _CALENDAR.get(unit_name(self.time_unit) or "")
        return _HOURS_A_YEAR / known[0] if known else None

    @property
    def unit(self) -> str:
        """The time unit, as it is written after "per"."""
        return (unit_name(self.time_unit) if self.per_year else self.time_unit) or "unit of time"

    @property
    def cost_label(self) -> str:
        return f"Cost per {self.unit}" + (f" ({self.currency})" if self.currency else "")

    def money(self, amount: float, digits: int = 3) -> str:
        return f"{figure(amount, digits)} {self.currency or ''}".rstrip()

    def time(self, length: float, digits: int = 3) -> str:
        return self.with_unit(figure(length, digits))

    def with_unit(self, number: str) -> str:
        unit = self.time_unit or "time unit"
        plural = number != "1" and len(unit) > 2 and not unit.endswith("s")
        return f"{number} {unit}{'s' if plural else ''}"

    def rate(self, cost_rate: float, digits: int = 3) -> str:
        """Such as "1.52 EUR per hour"."""
        return f"{self.money(cost_rate, digits)} per {self.unit}"

    def yearly(self, cost_rate: float) -> str:
        """Such as "13,300 EUR a year", or the rate itself where there are no years."""
        return (
            f"{self.money(cost_rate * self.per_year)} a year"
            if self.per_year
            else self.rate(cost_rate)
        )

    def cost(self, cost_rate: float) -> str:
        """A cost rate, for each unit of time and for a year."""
        if self.per_year in (None, 1):
            return self.yearly(cost_rate)
        return f"{self.rate(cost_rate)}, or {self.yearly(cost_rate)}"

    def yearly_downtime(self, unavailability: float) -> str:
        """Such as "2.29 hours a year", or a share of the time where there are no years."""
        if not self.per_year:
            return f"{percent(unavailability)} of the time"
        hours = unavailability * _HOURS_A_YEAR
        unit = "minute" if 0 < hours < 1 else "hour"
        if hours >= 72 and self.per_year < _HOURS_A_YEAR:
            unit = "day"
        return f"{Wording(unit).time(hours / _CALENDAR[unit][0])} a year"

    def downtime(self, unavailability: float) -> str:
        """An unavailability, as a share and for a year."""
        share = f"{percent(unavailability)} of the time"
        if self.per_year and unavailability:
            return f"{share}, or {self.yearly_downtime(unavailability)}"
        return share

    def failures(self, details: Mapping[str, Any]) -> str:
        """The chance of a failure and how often one comes, as far as some details give them."""
        parts = []
        chance, rate = details.get("failure_probability"), details.get("failure_rate")
        if chance is not None and (rate is None or chance < _NEARLY_SURE):
            parts.append(f"{percent(chance)} chance of a failure in each cycle")
        if rate is not None:
            parts.append(self._frequency(rate))
        return "; ".join(parts)

    def _frequency(self, rate: float) -> str:
        if not 0 < rate < math.inf:
            return "ever more failures" if rate else "no failures in the long run"
        if not self.per_year:
            return f"one failure in {self.time(1 / rate)}"
        count = rate * self.per_year
        yearly = f"{figure(count)} failure{'s' * (figure(count) != '1')} a year"
        return f"{yearly}, or one in {figure(1 / count)} years" if count < 0.5 else yearly

    @staticmethod
    def policy(policy: Mapping[str, Any], digits: int = 4) -> str:
        """Such as "periods = 3, interval = 7.537". A long policy is cut short."""
        words = [f"{name} = {setting(value, digits)}" for name, value in policy.items()]
        if len(words) > MOST_DECISIONS_SHOWN:
            return f"{', '.join(words[:4])} and {len(words) - 4:,} more"
        return ", ".join(words)
