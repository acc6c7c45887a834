"""The threshold_cbm policy and its long-run values.

The system is monitored until the alarm time T, when some process reaches its threshold. It is
then visited every I. A visit that finds it failed replaces it, and so does visit N. Any other
visit is a PM, which multiplies its virtual age by β. Failures between visits are hidden.

    I  interval        N  periods        β  age_kept

    cost   = downtime·idle + (PM cost)·pms + replacement + failure·P(failed)
             + monitoring_setup + monitoring_rate·T
    length = T + I·visits + (PM time)·pms + replacement time

`sampled` gives the corrected form's expectations, `published` the source's, and `play` simulates.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmopt._contract.abilities import Effort
from pmopt._contract.cycle import rates
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Cycle, Policies, Policy
from pmopt._core.errors import InputError, check_count
from pmopt._core.picture import Panel
from pmopt._core.results import draw
from pmopt._core.seeds import settle_seed
from pmopt._core.types import Array
from pmopt._degradation.picture import process_panels
from pmopt._degradation.process import Process
from pmopt._models.recorded import PathsOf, Played
from pmopt._models.threshold_cbm import published, sampled
from pmopt._models.threshold_cbm.base import ThresholdPolicy
from pmopt._models.threshold_cbm.block import Design
from pmopt._models.threshold_cbm.on_records import replay
from pmopt._models.threshold_cbm.outcomes import Outcomes
from pmopt._models.threshold_cbm.picture import INTERVALS, Diary, picture_costs
from pmopt._models.threshold_cbm.stand_in import stand_in

_BLOCKS = 8  # of the common sample, for `evaluate`
_WANTED_ERROR = 0.0018  # on a confirmed cost, relative to it
_MOST_BLOCKS = 32


class ThresholdCBM(ThresholdPolicy):
    """Monitor a degrading system until an alarm, then maintain it periodically.

    The decisions are a ``threshold_<process>`` for each process, the `interval` between visits
    and `periods`, the most visits in a cycle.
    """

    def expected_cycle(self, policies: Policies) -> Cycle:
        if self.formulation == "corrected":
            return self._from_sample(policies, sampled.COMMON_SEED, _BLOCKS)
        rules = [published.exact_rule(self._layout, row) for row in self._thresholds(policies)]
        return self._from_rules(policies, rules)

    def replay_cycles(self, policies: Policies, paths_of: PathsOf) -> Played:
        """Each policy's cycle on each recorded unit, for `pmopt.replay`."""
        periods = policies["periods"]
        if self.maintenance.age_kept < 1 and periods.max() > 1:
            raise InputError(
                "periods: the records do not show what a PM would have restored, so only "
                "periods = 1 can be replayed"
            )
        plan = [policies[name] for name in self._names], self._interval(policies), periods
        return replay(self._layout, *plan, paths_of, self._cycle)

    def describe(self, policy: Policy) -> str:
        count, interval = policy["periods"], self.describe_time(policy["interval"])
        if self._runs_to_failure(policy):
            return "Monitor the unit until it fails, and replace it at once."
        opening = f"Monitor the unit until {self._alarm_in_words(policy)}."
        if count == 1:
            return f"{opening} Replace it {interval} later, with no PM."
        return (
            f"{opening} Then visit every {interval}: replace it if it has failed or at visit "
            f"{count}, and otherwise do a PM."
        )

    def plot_paths(
        self, ax: Any = None, *, cycles: int = 3, seed: int | None = 0, **policy: ArrayLike
    ) -> Any:
        """Draw simulated cycles of one policy, on an array of axes, one for each process."""
        cycles, seed = check_count("cycles", cycles, 1, 50), settle_seed(seed)
        return np.ravel(draw(self._picture_paths(self.check_policy(policy), cycles, seed), ax))

    def plot_costs(self, ax: Any = None, **policy: ArrayLike) -> Any:
        """Draw the parts of the cost rate against the interval, around one policy."""
        return draw([self._picture_costs(self.check_policy(policy))], ax)

    def picture_policy(self, policy: Policy) -> list[Panel]:
        # No unit has a copula that changes with time, so there are then no paths to draw.
        paths = [] if self.copula.varies_with_time else self._picture_paths(policy, 3, 0)
        return [*paths, replace(self._picture_costs(policy), column=1)]

    def _picture_paths(self, policy: Policy, cycles: int, seed: int) -> list[Panel]:
        diary, rng = Diary(policy["interval"], self._pm_time), np.random.default_rng(seed)
        for _ in range(cycles):
            diary.stage = 0
            self._play(policy, 1, rng, watch=diary.watch)
            diary.act("Replacement", self.durations.replacement)
        panels = process_panels(self.processes, self.label_time("Time"))
        levels = zip(self.processes.values(), self._thresholds(policy)[0], strict=True)
        return diary.picture(panels, [process.reading_at(wear) for process, wear in levels])

    def _picture_costs(self, policy: Policy) -> Panel:
        parts = self._cost_rates({**policy, "interval": policy["interval"] * INTERVALS})
        return picture_costs(self, policy["interval"], parts)

    def describe_schedule(self, policy: Policy) -> list[tuple[str, str]]:
        if self._runs_to_failure(policy):
            return [("When it fails", "Replace")]
        rows = [(f"When {self._alarm_in_words(policy)}", "Alarm: stop monitoring")]
        for visit in range(1, policy["periods"] + 1):
            action = "Replace" if visit == policy["periods"] else "PM, or replace if failed"
            rows.append(
                (f"{self.describe_time(visit * policy['interval'])} after the alarm", action)
            )
        return rows

    def run_to_failure_policy(self) -> Policy | None:
        policy = dict.fromkeys(self._names, np.inf)
        policy |= {"interval": self._layout.typical_life, "periods": 1}
        if self.formulation == "corrected":  # the published form has visits even then
            with suppress(InputError):  # some units never fail
                self._roughly(policy, blocks=1, size=1024)
                return policy
        return None

    def unreached_decisions(self, policy: Policy) -> Policy:
        unreached = {"interval": policy["interval"], "periods": 1}
        return unreached if self._runs_to_failure(policy) else {}

    def bounded_for_safety(self) -> list[str]:
        return list(self.records.supported) if self.records else []

    def remark_on(self, point: Evaluation) -> list[str]:
        remarks = []
        late = np.any(self._thresholds(point.policy)[0] > 0.95 * self._layout.typical_limits)
        if not self.costs.failure and (late or point.details["failure_probability"] > 0.9):
            remarks.append(
                "With costs.failure = 0 a failure costs only its downtime, which pushes the "
                "thresholds towards the limits."
            )
        if self.formulation == "corrected" and point.details["failure_probability"] == 0:
            remarks.append("Its chance of a failure is too small to compute, if not truly 0.")
        if at_edge := self._against_records(point.policy, 0.995):
            remarks.append(f"The records show no safe margin for a higher {' or '.join(at_edge)}.")
        if counted := [f"threshold_{name}" for name, p in self.processes.items() if p.readings]:
            remarks.append(
                f"In tables, {' and '.join(counted)} counts wear since new, not readings."
            )
        return remarks

    def warn_about(self, point: Evaluation) -> list[str]:
        told = self.records.warnings if self.records else ()
        warnings = [f"From the records: {text}." for text in told]
        if self.records and point.policy["periods"] > 1 and self.maintenance.age_kept < 1:
            warnings.append("The records do not show what a PM restores, so it was not replayed.")
        elif beyond := self._against_records(point.policy, 1 + 1e-9):
            warnings.append(
                f"Its {' and '.join(beyond)} may be too high to be safe by the records; "
                "fit again with the same --set values, or check it with pmopt replay."
            )
        return warnings + self._doubts(point)

    def _against_records(self, policy: Policy, share: float) -> list[str]:
        """The decisions that are above a share of the most that the records support."""
        supported = self.records.supported if self.records else {}
        return [name for name, most in supported.items() if policy[name] > share * most]

    def _doubts(self, point: Evaluation) -> list[str]:
        if self.copula.varies_with_time:
            return ["No real unit has a copula that changes with time, so this is unchecked."]
        if (point.cost_rate_se or 0) > 0.01 * point.cost_rate:
            return ["Cycles vary so much that its cost is uncertain by more than 1%."]
        try:
            return super().warn_about(point)
        except InputError as error:  # the corrected form asks more of a system
            return [f"Its real cost could not be checked: {error}."]

    def real_values(self, policy: Policy) -> Evaluation:
        return self._roughly(policy, blocks=2, size=8192).take(0)

    def _roughly(self, policy: Policy, blocks: int, size: int) -> Evaluation:
        """One policy's corrected values, from fewer units than `evaluate` takes."""
        policies = {name: np.array([value]) for name, value in policy.items()}
        return self._valued(policies, sampled.COMMON_SEED, blocks, Design(size, stratified=True))

    def _valued(self, policies: Policies, seed: int, blocks: int, design: Design) -> Evaluation:
        cycle = self._from_sample(policies, seed, blocks, design)
        assert cycle.standard_errors is not None
        totals = cycle.totals(len(policies["periods"]))
        details = {"length": totals[3], **cycle.details}
        floor = self.maintenance.min_reliability
        details["feasible"] = np.asarray(details["reliability"]) >= floor
        return Evaluation(policies, *rates(totals), details, *cycle.standard_errors)

    def declare_effort(self) -> Effort:
        rough = stand_in(self)
        return Effort(2_500 if rough is self else 1_000, rough, self.formulation == "corrected")

    def confirm_policies(self, policies: Policies, seed: int) -> Evaluation:
        first = self._valued(policies, seed, _BLOCKS, sampled.FULL)
        if self._layout.every_shock.silent and len(self.processes) == 1:
            return first  # evenly spread units are far more precise than their errors say
        worst = np.max(first.cost_rate_se / np.maximum(first.cost_rate, 1e-300))
        needed = int(min(np.ceil(_BLOCKS * (worst / _WANTED_ERROR) ** 2), _MOST_BLOCKS))
        return first if needed <= _BLOCKS else self._valued(policies, seed, needed, sampled.FULL)

    def _cost_parts(self, outcomes: Outcomes) -> dict[str, Any]:
        costs = self.costs
        return {
            "Replacement": costs.replacement,
            "Monitoring": costs.monitoring_setup + costs.monitoring_rate * outcomes.alarm_time,
            "PM": (costs.pm + costs.restoration * (1 - self.maintenance.age_kept)) * outcomes.pms,
            "Failure": costs.failure * outcomes.failed,
            "Downtime": costs.downtime * outcomes.idle,
        }

    def _cost_rates(self, policy: Mapping[str, ArrayLike]) -> dict[str, Array]:
        """The parts of the cost rate."""
        seen = self.evaluate(**policy).details
        figures = (seen[name] for name in ("pms", "idle", "failure_probability"))
        parts = self._cost_parts(Outcomes(seen["alarm_time"], np.zeros(0), *figures))
        length = np.where(seen["length"] > 0, seen["length"], np.inf)
        return {name: cost / length for name, cost in parts.items()}

    @property
    def _pm_time(self) -> float:
        return self.durations.pm + self.durations.restoration * (1 - self.maintenance.age_kept)

    def _runs_to_failure(self, policy: Policy) -> bool:
        """The published form has visits even then."""
        tops = [
            process.limit.value("mean") if process.scale.starts_differ else process.limit.support[1]
            for process in self.processes.values()
        ]
        return self.formulation == "corrected" and bool(
            np.all(np.array(self._thresholds(policy)[0]) >= tops)
        )

    def _alarm_in_words(self, policy: Policy) -> str:
        levels = zip(self.processes.items(), self._thresholds(policy)[0], strict=True)
        alarms = [
            f"{name} {'falls to' if process.scale.falling else 'reaches'} {_reading(process, wear)}"
            for (name, process), wear in levels
            if np.isfinite(wear)
        ]
        return " or ".join(alarms) or "it fails"


def _reading(process: Process, wear: float) -> str:
    """The reading at some wear, with digits enough to show the wear itself to three."""
    reading = process.reading_at(wear)
    lost = np.log10(abs(reading) / wear) if reading and wear else 0
    return f"{reading:.{int(np.clip(np.ceil(3 + lost), 4, 12))}g}"
