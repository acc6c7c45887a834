"""What a fleet's policies bring in each period up to a horizon, and the work that falls due."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pmopt._contract.model import Model
from pmopt._contract.wording import Wording, figure, percent
from pmopt._core.errors import InputError, NumericalError
from pmopt._core.parameters import is_number
from pmopt._core.picture import Panel, time_label
from pmopt._core.results import Result, draw, plain
from pmopt._core.types import Array
from pmopt._fleet.batch import REPLACEMENTS, Rows
from pmopt._fleet.renewals import Grid, Stock, expected_totals
from pmopt._models.block_replacement import BlockReplacement
from pmopt._records.assets.register import Register

MAX_PERIODS = 1000
_PERIODS = 10
_FIGURES = ("planned", "failures", "cost", "present_cost")


@dataclass(frozen=True)
class Outlook:
    """The options of a forecast, checked."""

    ends: Array
    discount_rate: float | None

    @classmethod
    def of(cls, model: Model, horizon: Any, period: Any, discount_rate: Any) -> "Outlook":
        if type(model) not in REPLACEMENTS:
            raise InputError(
                f"horizon: only {' and '.join(kind.name for kind in REPLACEMENTS)} can be "
                f"forecast, not {model.name}; without a horizon, fleet gives its long-run rates"
            )
        for name, value in (("horizon", horizon), ("period", 1 if period is None else period)):
            if not (is_number(value) and 1e-100 < value < 1e100):
                raise InputError(f"{name}: must be a finite time above 0, got {value!r}")
        if discount_rate is not None and not (
            is_number(discount_rate) and 0 <= discount_rate < 1e100
        ):
            raise InputError(f"discount_rate: must be a number of 0 or more, got {discount_rate!r}")
        period = period or horizon / _PERIODS
        if (count := math.ceil(horizon / period * (1 - 1e-9))) > MAX_PERIODS:
            raise InputError(
                f"period: gives {count:,} periods, past the limit of {MAX_PERIODS:,}; "
                "it is a length of time, in the problem's unit"
            )
        return cls(np.append(period * np.arange(1.0, count), horizon), discount_rate)


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Result):
    """The expected planned replacements, failures and cost in each period. See `work_list`."""

    _register: Register
    _stocks: list[tuple[Array, Stock]]
    """With the places of their rows."""
    _ends: Array
    _totals: Array
    _words: Wording

    def to_frame(self) -> pd.DataFrame:
        """A row for each period, by its ``end``."""
        periods = np.diff(self._totals, prepend=0.0)
        # Far below the forecast's accuracy, a remainder is only rounding.
        periods[periods < 1e-7 * self._totals[:, -1:] / len(self._ends)] = 0.0
        return pd.DataFrame({"end": self._ends, **dict(zip(_FIGURES, periods, strict=True))})

    def to_dict(self) -> dict[str, Any]:
        return plain({"forecast": self.to_frame().to_dict("records")})

    @cached_property
    def work_list(self) -> pd.DataFrame:
        """Each asset's next planned replacement within the horizon, the most overdue first."""
        parts = [_work(places, stock, self._ends[-1]) for places, stock in self._stocks]
        work = pd.DataFrame({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})
        work = work.sort_values(["due_in", "place"], ignore_index=True)
        labels = self._register.labels.iloc[work.pop("place")]
        waits = work["due_in"].clip(lower=0)
        work.insert(3, "overdue", work["due_in"] < 0)
        work.insert(4, "period", np.searchsorted(self._ends * (1 + 1e-12), waits) + 1)
        if (dates := self._register.dates_after(work["due_in"].to_numpy())) is not None:
            work.insert(3, "due_date", dates)
        return with_labels(labels, dict(work.items()))

    def work_overview(self, most: int) -> pd.DataFrame:
        """The top of the work list, as text."""
        work = self.work_list.head(most).copy()
        waits = [figure(abs(wait), 4) for wait in work["due_in"]]
        late = work.pop("overdue")
        work["due_in"] = [
            f"overdue by {w}" if over else w for w, over in zip(waits, late, strict=True)
        ]
        for name in ("present_age", "replace_at", "cost"):
            work[name] = [figure(value, 4) for value in work[name]]
        work["chance_fails_first"] = [percent(share, 2) for share in work["chance_fails_first"]]
        shown = work.drop(columns=work.columns[2 : 1 + self._register.labels.shape[1]])
        return shown.rename(columns=lambda name: str(name).replace("_", " "))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the replacements and the cost of each period, and return the two axes."""
        table = self.to_frame()
        widths = np.diff(self._ends, prepend=0.0)
        left, width = self._ends - 0.92 * widths, 0.84 * widths
        time = time_label("Time from now", self._words.time_unit)
        shared: Any = {"x_range": (0, self._ends[-1]), "y_range": (0, None), "legend": "above"}
        counts = Panel(time, "Replacements", grid="y", **shared)
        counts.boxes(left, 0, width, table["planned"], "Planned", 0)
        counts.boxes(left, table["planned"], width, table["failures"], "After a failure", 1)
        currency = f" ({self._words.currency})" if self._words.currency else ""
        costs = Panel(time, f"Cost{currency}", grid="y", **shared)
        costs.boxes(left, 0, width, table["cost"], "Expected cost", 5)
        if self._discounted:
            costs.events(self._ends - widths / 2, table["present_cost"], "Present value", 6, size=4)
        return draw([counts, costs], ax, **options)

    @property
    def _discounted(self) -> bool:
        return any(stock.discount_rate.any() for _, stock in self._stocks)

    def summarise(self) -> list[str]:
        """The totals in sentences."""
        planned, failures, cost, present = self._totals[:, -1]
        value = f", whose present value is {self._words.money(present)}" if self._discounted else ""
        lines = [
            f"In the next {self._words.time(self._ends[-1], 6)}, expect "
            f"{_count(planned, 'planned replacement')} and {_count(failures, 'failure')}, "
            f"at a cost of {self._words.money(cost)}{value}."
        ]
        if late := sum(int((stock.age > stock.limit).sum()) for _, stock in self._stocks):
            subject = f"{late:,} assets are" if late > 1 else "1 asset is"
            lines.append(f"{subject} overdue, and counted as replaced at once.")
        if any(stock.in_blocks and stock.age.any() for _, stock in self._stocks):
            lines.append("Each present age is taken as the time since the last block replacement.")
        return lines

    def list_warnings(self) -> tuple[str, ...]:
        rate = max(stock.discount_rate.max() for _, stock in self._stocks)
        if (yearly := rate * (self._words.per_year or 0)) <= 1:
            return ()
        return (
            f"a discount rate of {rate:g} is for one {self._words.unit}, "
            f"and so is {percent(yearly)} a year",
        )

    def _heading(self) -> str:
        return "Forecast, by the end of each period:"

    def _shown(self) -> pd.DataFrame:
        return self.overview()

    def overview(self) -> pd.DataFrame:
        """The periods as text, with no more digits than matter."""
        table = self.to_frame().drop(columns=[] if self._discounted else "present_cost")
        texts = {name: _to_one_precision(table[name]) for name in table.columns[1:]}
        table = table.assign(end=[figure(end, 6) for end in table["end"]], **texts)
        return table.rename(columns={"present_cost": "present value"})

    def _footnotes(self) -> tuple[str, ...]:
        return tuple(self.summarise())


def _to_one_precision(values: pd.Series) -> list[str]:
    """With as many decimals as give the greatest three digits."""
    decimals = max(2 - math.floor(math.log10(values.max())), 0) if values.max() > 1e-9 else 0
    return [f"{value:,.{decimals}f}" for value in values]


def _count(number: float, noun: str) -> str:
    written = figure(max(round(number, 6), 0))
    return f"{written} {noun}{'s' * (written != '1')}"


def with_labels(labels: pd.DataFrame, results: dict[str, Any]) -> pd.DataFrame:
    """A table of each row's number, its labels and some results."""
    columns = {"row": labels.index.to_flat_index().array}
    for label in labels:
        taken = label in results or label == "row"
        columns[f"{label} (given)" if taken else label] = labels[label].array
    return pd.DataFrame(columns | results)


def forecast(
    register: Register, groups: Iterable[Rows], limits: Array, outlook: Outlook, words: Wording
) -> Forecast:
    """For solved rows, with the age or interval at which each of the register's is replaced."""
    assert register.ages is not None
    stocks = []
    for rows in groups:
        terms, places = rows.replacement_terms(), rows.places
        if outlook.discount_rate is not None:
            terms["discount_rate"] = np.full(places.size, outlook.discount_rate, float)
        terms |= {"limit": limits[places], "age": register.ages[places]}
        in_blocks = isinstance(rows.model, BlockReplacement)
        stocks.append((places, Stock(in_blocks=in_blocks, copies=np.ones(places.size), **terms)))
    distinct = [_merged(stock) for _, stock in stocks]
    ends = outlook.ends
    grid = Grid.for_assets(ends[-1], sum(stock.age.size for stock in distinct), ends.size)
    totals = np.sum([expected_totals(stock, grid, ends) for stock in distinct], axis=0)
    if not np.isfinite(totals).all():
        raise NumericalError("an asset's parameters are too extreme to forecast")
    return Forecast(register, stocks, ends, totals, words)


def _merged(stock: Stock) -> Stock:
    """With assets that are alike in every way counted once."""
    table = pd.DataFrame({**stock.arrays, **stock.lifetimes.varied})
    keys = pd.util.hash_pandas_object(table, index=False).to_numpy()
    _, firsts, copies = np.unique(keys, return_index=True, return_counts=True)
    return replace(stock.take(firsts), copies=copies.astype(float))


@np.errstate(all="ignore")
def _work(places: Array, stock: Stock, horizon: float) -> dict[str, Array]:
    due = stock.limit - stock.age
    columns = {
        "place": places,
        "present_age": stock.age,
        "replace_at": stock.limit,
        "due_in": due,
        "cost": stock.planned_cost,
        "chance_fails_first": 1 - stock.survival(stock.age, due.clip(0, horizon)[:, None])[:, 0],
    }
    return {name: values[due <= horizon * (1 + 1e-12)] for name, values in columns.items()}
