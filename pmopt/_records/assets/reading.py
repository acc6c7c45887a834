"""From a table of assets to a `Register`."""

import tomllib
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError, suggest
from pmopt._core.types import Array
from pmopt._numerics.families import FAMILIES
from pmopt._records import columns
from pmopt._records.assets import headers
from pmopt._records.assets.ages import AGE_ROLES, AgeOptions, present_ages
from pmopt._records.assets.headers import FAMILY, WHOLE
from pmopt._records.assets.register import TAGS, Register, only_numbers
from pmopt._records.interpret import Kind, Layout, Reading, interpret
from pmopt._records.kinds import OtherKindError, likeness
from pmopt._records.roles import UNIT, Role
from pmopt._records.tables.placeholders import placeholders_in
from pmopt._records.traits import Column, survey

MAX_ASSETS = 5_000_000
_COUNT = Role("count", "count, quantity, qty, number of units, number of assets, copies")
_SHARED = ("time_unit", "currency")
_GONE = {"retired", "scrapped", "decommissioned", "disposed", "removed", "inactive", "sold"}


def read_register(
    data: Any,
    problem: Mapping[str, Any],
    keys: Collection[str] = (),
    *,
    named: Mapping[str, Any] | None = None,
    ignore: Collection[Any] = (),
    count: Any = None,
    ages: AgeOptions | None = None,
) -> Register:
    """What each row of a table changes in a problem.

    Args:
        problem: what the assets have in common, as a problem file holds it or by dotted name.
        keys: further top-level keys, under which any dotted name is accepted.
        named: the column for a dotted or short name, where its header does not say.
        ignore: columns that are only labels, whatever they look like.
        count: the column that says how many assets each row stands for.
        ages: how to find the present ages, if they are needed.
    """
    table = _repeated(columns.as_table(data), count)
    common = dict(_walk(problem))
    keys = {*keys, *(name.partition(".")[0] for name in common)}
    aside = [columns.named_column(table, "ignore", name) for name in ignore]
    aside += [] if count is None else [columns.named_column(table, "count", count)]
    read = table.drop(columns=aside) if len({*aside}) < table.shape[1] else table.iloc[:, :0]
    named = named or {}
    roles = headers.parameter_roles(common, keys, survey(read), named)
    given = {_role_named(name, roles): column for name, column in named.items()}
    all_roles = [*roles, *(AGE_ROLES if ages else [])]
    layout = Layout("register", needs="", may=" ".join(role.name for role in all_roles))
    reading = interpret(
        Kind("assets", all_roles, [layout]), read, given | (ages.given() if ages else {})
    )

    used = _settled(reading, roles, common)
    present = present_ages(reading, ages, common.get("time_unit")) if ages else None
    partner = headers.missing_partner(used, [role.name for role in roles])
    doubts = [doubt for column in reading.unused for doubt in _doubts(column, common, partner)]
    if not used and not (present and present.column):
        raise _no_parameters(reading, common, doubts)
    parameters = {name: _values(name, column) for name, column in used.items()}
    empty = sum(int(pd.isna(values).sum()) for values in parameters.values())
    understood = _describe(used, len(table), count, empty)
    for name in (name for name in _SHARED if name in parameters):
        _check_shared(name, parameters.pop(name), common.get(name))
    _settle_families(parameters, used, common)
    errors = _less_replacements(parameters, used, common) | (present.errors if present else {})
    labels = table.drop(columns=[column.name for column in used.values()]).copy()
    if present and not present.column and ages and ages.column is None:
        doubts.append("no column gives a present age, so the forecast starts with every asset new")
    return Register(
        labels,
        parameters,
        common,
        {_dotted(name): str(column.name) for name, column in used.items()},
        f"{understood} {present.understood}" if present else understood,
        tuple(doubts),
        errors,
        *((present.values, present.calendar) if present else ()),
    )


def _repeated(table: pd.DataFrame, count: Any) -> pd.DataFrame:
    """A row for each asset."""
    copies = None
    if count is not None:
        name = columns.named_column(table, "count", count)
        copies = columns.numbers(table, name)
        columns.refuse_rows(table, (copies < 0) | (copies % 1 > 0), name, "is no number of assets")
    if not 0 < (total := len(table) if copies is None else copies.sum()) <= MAX_ASSETS:
        raise InputError(f"the table has {total:,.0f} assets; the limit is 1 to {MAX_ASSETS:,}")
    return table if copies is None else table.iloc[np.arange(len(table)).repeat(copies.astype(int))]


def _walk(tree: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every dotted name in nested tables and lists, with its value."""
    for key, value in tree.items() if isinstance(tree, Mapping) else enumerate(tree):
        if value != {}:
            yield f"{prefix}{key}", value
        if isinstance(value, Mapping | list):
            yield from _walk(value, f"{prefix}{key}.")


def _role_named(name: str, roles: list[Role]) -> str:
    for role in roles:
        if columns.words_of(name) in map(columns.words_of, [role.name, *role.names.split(",")]):
            return role.name
    raise InputError(f"column: '{name}' is no parameter; {suggest(name, (r.name for r in roles))}")


def _dotted(name: str) -> str:
    return f"{WHOLE[name]}.failure" if name in WHOLE else name


def _settled(reading: Reading, roles: list[Role], common: Mapping[str, Any]) -> dict[str, Column]:
    """The one column for each role that has any, in the table's order."""
    names = {role.name for role in roles}
    pairs = [(n, column) for n in reading.found if n in names for column in reading.found[n]]
    used: dict[str, Column] = {}
    for name, column in sorted(pairs, key=lambda pair: reading.surveyed.index(pair[1])):
        if rival := next((used[other] for other in used if _dotted(other) == _dotted(name)), None):
            raise InputError(
                f"the columns '{rival.name}' and '{column.name}' both set {_dotted(name)}; "
                "say which is which with --column, or leave one out with --ignore"
            )
        columns.require_settled(reading.table, column.name)
        headers.check_unit(name, column, common.get("time_unit"))
        used[name] = column
    return used


def _doubts(column: Column, common: Mapping[str, Any], partner: str | None) -> Iterator[str]:
    """How a label may have been meant to change the answer."""
    known = any(role.header_weight(column) for role in (*AGE_ROLES, _COUNT))
    if doubt := headers.question(column, common, None if known else partner):
        yield doubt
    elif _COUNT.header_weight(column) and column.is_counts and (column.finite != 1).any():
        yield (
            f"column '{column.name}' changes nothing: each row counts as one asset, "
            f'unless you give --count "{column.name}"'
        )
    elif column.is_text and column.has_at_most(8):
        for cell in (c for c in column.distinct if _GONE.intersection(columns.words_of(c))):
            yield f"the rows whose '{column.name}' is {cell!r} count as assets in service"
    if column.spellings & {"asset", "assetid", "tag", "serial", "id"} and UNIT.holds(column):
        rows = column.cells[~column.cells.index.duplicated()].dropna()
        if (again := rows[rows.duplicated()]).size:
            yield f"{str(again.iloc[0])[:40]!r} is on several rows, and each counts as an asset"


def _no_parameters(reading: Reading, common: Mapping[str, Any], doubts: list[str]) -> InputError:
    if (like := likeness(reading.surveyed)).sure:
        return OtherKindError(like.kind, like.reason)
    example = next((name for name in common if name.startswith("costs.")), next(iter(common)))
    return InputError(
        next((doubt for doubt in doubts if "did you mean" in doubt), None)
        or f"no column is a parameter's dotted name, such as '{example}', "
        f"among {columns.listed(reading.table.columns)}"
    )


def _values(name: str, column: Column) -> Array:
    """A column's values. What stands in for a missing number, such as n/a, stays as text."""
    cells = column.cells
    if written := placeholders_in(column.table, column.name):
        cells = cells.astype(object).where(cells.notna(), cells.index.map(written.get))
    if cells.dtype.kind in "iuf":
        return (
            cells.to_numpy(copy=True) if cells.notna().all() else columns.as_numbers(cells).copy()
        )
    if cells.map(type).isin([list, dict, bool]).any():  # hashing cannot tell these apart
        return np.fromiter(map(_value, cells), object)
    codes, distinct = pd.factorize(cells)
    values = list(map(_value, distinct))
    if name.rpartition(".")[2] in TAGS:
        values = [headers.family_named(v) if isinstance(v, str) else v for v in values]
    return np.fromiter([*values, np.nan], object)[codes]


def _value(cell: Any) -> Any:
    """A cell as ``--set`` would read it: a TOML value, or else a number, or else the bare word."""
    if not isinstance(cell, str):
        return cell.item() if isinstance(cell, np.number | np.bool_) else cell
    try:
        return cell if np.isnan(number := float(cell)) else number
    except ValueError:
        try:
            return tomllib.loads(f"value = {cell}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            return cell.strip()


def _check_shared(name: str, values: Array, own: str | None) -> None:
    """All assets are in the problem's units, as their figures are added up."""
    written = pd.unique(values[pd.notna(values)].astype(str))
    found = {columns.unit_named(word).lower() for word in (*written, *([own] if own else []))}
    if len(found) > 1:
        problem = f", and the problem's is '{own}'" if own else ""
        raise InputError(
            f"{name}: the table has {columns.listed(written)}{problem}; pmopt converts no units"
        )


def _settle_families(
    parameters: dict[str, Array], used: Mapping[str, Column], common: Mapping[str, Any]
) -> None:
    """Eta is a Weibull's. A family needs no value for a parameter that it does not have."""
    lives = {name: column for name, column in used.items() if name.startswith("lifetime.")}
    if FAMILY not in used:
        weibull = any(column.says(headers.WEIBULL_WORDS) for column in lives.values())
        if weibull and common.get(FAMILY) != "weibull":
            given = np.any([pd.notna(parameters[name]) for name in lives], axis=0)
            parameters[FAMILY] = np.where(given, np.array("weibull", object), np.nan)
        return
    for name in (name for name in lives if name != FAMILY and parameters[name].dtype.kind == "O"):
        lacking = [f for f, law in FAMILIES.items() if name.split(".")[1] not in law.model_fields]
        needless = pd.Series(parameters[FAMILY]).astype(str).isin(lacking).to_numpy()
        parameters[name][needless & np.isnan(only_numbers(parameters[name]))] = np.nan


def _less_replacements(
    parameters: dict[str, Array], used: Mapping[str, Column], common: Mapping[str, Any]
) -> dict[int, str]:
    """Turn a failure's whole amounts into what it adds. Return the rows where that is below 0."""
    errors = {}
    for name, table in ((name, table) for name, table in WHOLE.items() if name in parameters):
        cells, planned = parameters.pop(name), f"{table}.replacement"
        own = only_numbers(parameters.get(planned, np.full(len(cells), np.nan)))
        own, whole = np.where(np.isnan(own), common.get(planned) or 0.0, own), only_numbers(cells)
        with np.errstate(invalid="ignore"):
            parameters[_dotted(name)] = np.where(np.isfinite(whole), whole - own, cells)
        for place in np.flatnonzero(whole < own).tolist():
            errors[place] = (
                f"column '{used[name].name}': {whole[place]:g} is a failure's whole {table[:-1]}, "
                f"so it cannot be less than {planned}, {own[place]:g}"
            )
    return errors


def _describe(used: Mapping[str, Column], assets: int, count: Any, empty: int) -> str:
    plain = [c.name for n, c in used.items() if n not in WHOLE and headers.is_spelt_out(n, c)]
    parts = [
        f"'{column.name}' as "
        + (f"a failure's whole {WHOLE[name][:-1]}" if name in WHOLE else name)
        for name, column in used.items()
        if column.name not in plain
    ]
    parts += [columns.listed(plain, 30)] if plain else []
    each = "one to a row" if count is None else f"as counted in '{count}'"
    said = f"{assets:,} assets, {each}" if assets > 1 else "1 asset"
    said += f", with {'their' if assets > 1 else 'its'} own {', '.join(parts)}." if parts else "."
    return said + (f" Empty cells ({empty:,}) change nothing." if empty else "")
