"""What a fit claims for its advice, beside what a replay of it cost."""

from dataclasses import dataclass
from typing import Any

from pmopt._contract.evaluation import Evaluation
from pmopt._contract.wording import figure, percent
from pmopt._fitting.replay.result import Replay

_DEARER, _CHEAPER = 1.15, 0.75  # the ratios of replayed to claimed cost that count as a gap


@dataclass(frozen=True, eq=False)
class Claim:
    advice: Evaluation
    replay: Replay
    held_out: bool
    """Whether each unit was played with advice that was fitted without it."""

    def to_dict(self) -> dict[str, Any]:
        claimed = {"policy": self.advice.policy, "claimed_cost_rate": self.advice.cost_rate}
        return claimed | self.replay.figures() | {"held_out": self.held_out}

    def describe(self) -> str:
        seen, words = self.replay, self.replay.wording
        units = "units held out of the fit" if self.held_out else "units that it was fitted to"
        unfinished = f", and {seen.unfinished:,} records end too soon to tell" * (
            seen.unfinished > 0
        )
        claimed = f"Claimed cost {words.rate(self.advice.cost_rate)}"
        if seen.finished_cost_rate is None:
            return f"{claimed}; no record is long enough to replay it."
        replayed = figure(seen.cost_rate)
        if seen.unfinished:
            replayed += f" to {figure(seen.finished_cost_rate)}"
        return (
            f"{claimed}; replayed {replayed} on "
            f"{seen.units:,} {units}, of which {seen.failed or 'none'} failed{unfinished}."
        )

    def list_warnings(self) -> tuple[str, ...]:
        """Unfinished records leave a range of cost, all of which must miss the claim."""
        seen, claimed = self.replay, self.advice.cost_rate
        if seen.finished_cost_rate is None or claimed <= 0:
            return ()
        if seen.cost_rate > _DEARER * claimed:
            expected = seen.units * self.advice.details.get("failure_probability", 0.0)
            return (
                f"replayed on the records, the advice costs {figure(seen.cost_rate)}, "
                f"{percent(seen.cost_rate / claimed - 1, 2)} more than the {figure(claimed)} "
                f"that the fit claims: {seen.failed:,} of {seen.units:,} units fail, where it "
                f"expects {figure(expected, 2)}",
            )
        if seen.finished_cost_rate < _CHEAPER * claimed and not seen.unfinished:
            return (
                f"replayed on the records, the advice costs {figure(seen.cost_rate)}, well under "
                f"the {figure(claimed)} that the fit claims: it allows for worse units than these",
            )
        return ()
