"""The tables that describe a degrading system, alone or inside a maintenance model."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, field_validator, model_validator

from pmopt._copulas import INDEPENDENCE, AnyCopula
from pmopt._core.errors import InputError, suggest
from pmopt._core.parameters import Parameters, Table, key_error
from pmopt._degradation.process import Process
from pmopt._numerics.shocks import ShockStream

WORKING, FAILED, FATAL_SHOCK = "working", "failed", "fatal_shock"
MAX_PROCESSES, MAX_CELLS = 50, 256


def _as_grid(value: Any, depth: int = 0) -> Any:
    if isinstance(value, list | tuple | np.ndarray) and depth < MAX_PROCESSES:
        return tuple(_as_grid(item, depth + 1) for item in value)
    if not (depth and isinstance(value, str) and value):
        raise ValueError(f"must be lists of state names, got {value!r}")
    if value == FATAL_SHOCK:
        raise ValueError(f"'{FATAL_SHOCK}' is kept for systems that a shock has failed")
    return str(value)


class States(Parameters):
    """The ``[states]`` table."""

    grid: Annotated[tuple[Any, ...], PlainValidator(_as_grid)]
    """A name for each combination of bands, least worn first, nested in the processes' order."""


class SystemParameters(Parameters):
    """Wear processes that share one stream of shocks."""

    copula: AnyCopula = INDEPENDENCE
    """Joins the processes' effects, or in the published form their reliabilities."""
    shocks: ShockStream = ShockStream()
    """The shocks that all processes share."""
    processes: Table[Process]
    """A table for each measure of wear."""
    states: States | None = None
    """Names for the bands that `levels` cut. A cell named "failed" fails the system."""

    @field_validator("processes", mode="before")
    @classmethod
    def _refuse_misspelt_names(cls, tables: Any) -> Any:
        """Setting a key of a misspelt process makes a table that has little else."""
        if isinstance(tables, Mapping):
            needed = {"path", "limit"}
            partial = [n for n, t in tables.items() if isinstance(t, Mapping) and needed - set(t)]
            whole = [str(name) for name in tables if name not in partial]
            for name in partial:
                if whole and len(tables[name]) == 1:
                    reason = (
                        f"is not a whole process, with a path and a limit; {suggest(name, whole)}"
                    )
                    raise key_error(str(name), reason)
        return tables

    @field_validator("processes")
    @classmethod
    def _check_processes(cls, processes: Mapping[str, Process]) -> Mapping[str, Process]:
        if not 1 <= len(processes) <= MAX_PROCESSES:
            raise ValueError(f"must hold from 1 to {MAX_PROCESSES} tables, got {len(processes)}")
        for name in processes:
            if name in ("", "*") or "." in name:
                raise ValueError(f"{name!r} cannot be part of a dotted name; rename the process")
        return processes

    @model_validator(mode="after")
    def _check_system(self) -> Self:
        try:
            self.copula.check_dimension(len(self.processes))
        except InputError as error:
            raise key_error("copula", str(error)) from None
        if self.copula.varies_with_time and len(self.processes) != 2:
            raise key_error("copula", "one that changes with time joins exactly two processes")
        if self.states is not None:
            bands = tuple(len(process.levels) + 1 for process in self.processes.values())
            if np.prod(bands, dtype=float) > MAX_CELLS:
                raise key_error("states.grid", f"may have at most {MAX_CELLS} cells")
            if not _has_shape(self.states.grid, bands):
                raise key_error(
                    "states.grid",
                    f"must be {' by '.join(map(str, bands))} names: the levels of "
                    f"{', '.join(self.processes)} cut that many bands",
                )
        return self


def _has_shape(grid: Any, shape: tuple[int, ...]) -> bool:
    if not shape or isinstance(grid, str):
        return not shape and isinstance(grid, str)
    return len(grid) == shape[0] and all(_has_shape(row, shape[1:]) for row in grid)
