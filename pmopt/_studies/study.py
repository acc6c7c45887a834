"""What the results of all studies share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from pmopt import __version__
from pmopt._core.results import Result, frozen, plain, revive
from pmopt._studies.run import Run, trouble
from pmopt._studies.store import FORMAT_VERSION


@dataclass(frozen=True, repr=False, eq=False)
class Study(Result):
    inputs: Mapping[str, Any]
    """The problem, and what was asked of it."""
    runs: tuple[Run, ...]

    @classmethod
    def of(cls, inputs: Mapping[str, Any], runs: tuple[Run, ...]) -> Self:
        """The result of some runs, with its inputs as they read when saved."""
        return cls(frozen(revive(plain(inputs))), runs)

    @property
    def warnings(self) -> tuple[str, ...]:
        return trouble(self.runs)

    def _header(self) -> dict[str, Any]:
        return {
            "format": f"pmopt.{self.inputs['kind']}",
            "format_version": FORMAT_VERSION,
            "pmopt_version": __version__,
            "inputs": self.inputs,
            "warnings": self.warnings,
        }

    def list_warnings(self) -> tuple[str, ...]:
        return self.warnings
