"""The result of a sensitivity study."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pmopt._core.results import frozen, plain
from pmopt._core.types import Array
from pmopt._studies import indices
from pmopt._studies.run import label
from pmopt._studies.study import Study

if TYPE_CHECKING:
    import pandas as pd

_LEAST_USABLE = 0.75
_PERCENTILES = (5, 50, 90, 95, 99)


class Sensitivity(Study):
    """Variance shares and regret, with the run behind each sample."""

    @property
    def policy(self) -> Mapping[str, Any]:
        """The policy that was held, or else the cheapest at the model's own values."""
        return self.inputs["policy"]

    @cached_property
    def indices(self) -> Mapping[str, Mapping[str, Mapping[str, float]]]:
        """``indices[output][parameter]`` has "first_order" and "total".

        The outputs are "optimal_cost", or a held policy's "cost_rate" and "unavailability".
        """
        draws = np.array([[run.values[name] for name in self._parameters] for run in self.runs])
        method, seed = self.inputs["method"], self.inputs["settings"]["seed"]
        found = {}
        for output in self._outputs:
            if self._usable(output) >= _LEAST_USABLE:
                shares = indices.shares(method, draws, self._column(output), seed)
                found[output] = {
                    name: {kind: values[n] for kind, values in shares.items()}
                    for n, name in enumerate(self._parameters)
                }
        return frozen(found)

    @cached_property
    def regret(self) -> Mapping[str, float] | None:
        """How much more `policy` costs than each sample's optimum: "mean", "p5" to "p99", "max"."""
        values = self.fair_sample("regret")
        if not (self.inputs["regret"] and values.size):
            return None
        levels = np.percentile(values, _PERCENTILES, method="nearest")
        named = {f"p{level}": value for level, value in zip(_PERCENTILES, levels, strict=True)}
        return frozen({"mean": values.mean(), **named, "max": values.max()})

    @property
    def warnings(self) -> tuple[str, ...]:
        """Which samples have no result, and what that does to the figures."""
        found = list(super().warnings)
        for output in self._outputs:
            if (usable := self._usable(output)) < 1:
                verdict = "rest on" if usable >= _LEAST_USABLE else "cannot be estimated from"
                found.append(
                    f"The shares of {output} {verdict} the {usable:.1%} of the design that has "
                    "finite results. Keep each distribution inside its parameter's range; "
                    "a normal one takes min and max."
                )
        if broken := sum(not run.figures.get("feasible", True) for run in self.runs):
            found.append(
                f"The policy breaks a constraint in {broken:,} of {len(self.runs):,} samples, "
                "where its regret can be negative."
            )
        return tuple(found)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each output and parameter."""
        import pandas as pd

        rows = [
            {"output": output, "parameter": name, **shares}
            for output, table in self.indices.items()
            for name, shares in table.items()
        ]
        return pd.DataFrame(rows or {"output": [], "parameter": [], "first_order": [], "total": []})

    def samples(self) -> "pd.DataFrame":
        """A row for each sample: its values, its outputs and its status."""
        import pandas as pd

        return pd.DataFrame(
            {**run.values, **run.figures, "status": run.status, "message": run.message}
            for run in self.runs
        )

    def to_dict(self) -> dict[str, Any]:
        lost = [
            {"values": run.values, "status": run.status, "message": run.message}
            for run in self.runs
            if run.status != "ok"
        ]
        return plain(
            self._header()
            | {"method": self.inputs["method"], "samples": len(self.runs), "policy": self.policy}
            | {"indices": self.indices, "regret": self.regret, "without_result": lost}
        )

    @property
    def _parameters(self) -> list[str]:
        return list(self.inputs["problem"]["uncertainty"])

    @property
    def _design(self) -> tuple[str, int]:
        return self.inputs["method"], len(self._parameters)

    @property
    def _outputs(self) -> tuple[str, ...]:
        return ("cost_rate", "unavailability") if self.inputs["policy_held"] else ("optimal_cost",)

    def _column(self, output: str) -> Array:
        return np.array([run.figures.get(output, np.nan) for run in self.runs], dtype=float)

    def fair_sample(self, output: str) -> Array:
        """An output's values in the runs that were drawn independently."""
        values = self._column(output)[indices.independent_rows(*self._design, len(self.runs))]
        return values[~np.isnan(values)]

    def _usable(self, output: str) -> float:
        return indices.usable_share(*self._design, self._column(output))

    def _heading(self) -> str:
        method = {"fast": "FAST", "sobol": "Sobol"}[self.inputs["method"]]
        return f"Variance shares by {method}, from {len(self.runs):,} samples"

    def _shown(self) -> "pd.DataFrame":
        return self.to_frame().round(3)

    def _footnotes(self) -> tuple[str, ...]:
        lines = [
            f"{'Held' if self.inputs['policy_held'] else 'Nominal'} policy: {label(self.policy)}"
        ]
        method, dimension = self._design
        if len(self.runs) < 0.9 * (enough := indices.default_samples(method, dimension)):
            lines.append(f"These shares are rough: the method needs about {enough:,} samples here.")
        if self.regret:
            figures = ", ".join(f"{name} {value:.4g}" for name, value in self.regret.items())
            lines.append(f"Its extra cost over each sample's own optimum: {figures}")
        return tuple(lines)
