"""`replay`, and the same for records that have been read, and for many policies at once."""

import warnings
from collections.abc import Hashable, Sequence
from functools import cache
from typing import Any

import numpy as np

from pmopt._contract.cycle import rates
from pmopt._contract.model import Model, Policies, Policy, require_model
from pmopt._contract.wording import Wording, unit_name
from pmopt._core.errors import InputError, PmoptWarning
from pmopt._core.results import read_only
from pmopt._core.types import Array, FrozenDict
from pmopt._fitting.replay.result import Replay, Trace
from pmopt._models.recorded import PathsOf, Played, Polylines
from pmopt._records.columns import listed, words_of
from pmopt._records.readings import Records, read_records


def replay(
    model: Model,
    readings: Any,
    /,
    *,
    unit: Hashable | None = None,
    time: Hashable | None = None,
    measures: str | Sequence[Hashable] | None = None,
    installed: Hashable | None = None,
    time_unit: str | None = None,
    **policy: float,
) -> Replay:
    """Play a policy of a wear model on a DataFrame of readings by unit and time.

    Each unit's readings are joined by straight lines, and give one cycle. The model supplies the
    limit, the costs and the durations. The other keywords name columns, as for `fit_degradation`.
    """
    if not hasattr(require_model(model), "replay_cycles"):
        raise InputError(
            f"model: {model.name} has no wear to replay; use wear_inspection or threshold_cbm"
        )
    checked = model.check_policy(policy)
    words = Wording.of(model)
    # Ages and dates are converted to the problem's unit, if that is one of the calendar.
    time_unit = time_unit or (unit_name(model.time_unit) if words.per_year else None)
    records = read_records(readings, unit, time, measures, installed, time_unit)
    result = replay_records(model, records, checked)
    for doubt in result.list_warnings():
        warnings.warn(doubt, PmoptWarning, stacklevel=2)
    return result


def replay_records(model: Any, records: Records, policy: Policy) -> Replay:
    """One policy on all units. If its values are arrays, each unit has a policy of its own."""
    count, paths_of = len(records.units), _paths_by_name(records)
    chosen = np.column_stack([np.broadcast_to(value, count) for value in policy.values()])
    distinct, own = np.unique(chosen, axis=0, return_inverse=True)
    played: Played = model.replay_cycles(dict(zip(policy, distinct.T, strict=True)), paths_of)

    def each(values: Any) -> Array:
        table = np.broadcast_to(values, (len(distinct), count))
        return read_only(table[own.ravel(), np.arange(count)])

    cycles = {name: each(getattr(played.cycle, name)) for name in ("cost", "downtime", "length")}
    cycles |= {name: each(getattr(played, name)) for name in ("age", "failed", "unfinished")}
    traces = [
        Trace(_column_of(records, name), paths_of(name), each(np.reshape(level, (-1, 1))), limit)
        for name, (level, limit) in played.levels.items()
    ]
    return Replay(
        policy=FrozenDict(policy),
        names=records.units,
        cycles=FrozenDict(cycles | {"first_visit": each(played.first_visit)}),
        traces=tuple(traces),
        wording=Wording.of(model),
        notes=records.notes,
    )


def replay_policies(model: Any, records: Records, policies: Policies) -> dict[str, Array]:
    """For each of many policies: its cost_rate and unavailability, and the counts of `Replay`."""
    played: Played = model.replay_cycles(policies, _paths_by_name(records))
    cycle, shape = played.cycle, (len(next(iter(policies.values()))), len(records.units))
    parts = cycle.cost, cycle.length, cycle.downtime, cycle.length, played.failed, played.unfinished
    totals = np.array([np.broadcast_to(part, shape).sum(axis=1) for part in parts])
    figures = (*rates(totals[:4]), *totals[4:].astype(int))
    return dict(zip(("cost_rate", "unavailability", "failed", "unfinished"), figures, strict=True))


def _paths_by_name(records: Records) -> PathsOf:
    @cache
    def paths_of(name: str) -> Polylines:
        readings = records.measures[_column_of(records, name)]
        return Polylines(readings.unit, readings.age, readings.value, len(records.units))

    return paths_of


def _column_of(records: Records, name: str) -> str:
    """The column that a model's measure stands for, such as "wall (mm)" for wall_mm."""
    columns = list(records.measures)
    alike = [c for c in columns if words_of(name) in (words_of(c), ["measure", *words_of(c)])]
    if name in columns:
        return name
    if len(alike) == 1 or len(columns) == 1:
        return (alike or columns)[0]
    raise InputError(
        f"measure: which of {listed(columns)} holds the problem's '{name}'? Name it with --measure"
    )
