"""Models whose published equations differ from the policy that they describe."""

from typing import Literal

from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Model, Policy

_TOLERATED_GAP = 0.05


class FormulatedModel(Model):
    """A model that gives the true values of a policy, or those of its source's tables."""

    formulation: Literal["corrected", "published"] = "corrected"
    """"corrected" agrees with `simulate`; "published" reproduces the source's tables."""

    def real_values(self, policy: Policy) -> Evaluation:
        """The corrected form's values of a policy."""
        return self.with_values({"formulation": "corrected"}).evaluate(**policy)

    def warn_about(self, point: Evaluation) -> list[str]:
        if self.formulation == "corrected":
            return []
        real = self.real_values(point.policy)
        if abs(real.cost_rate - point.cost_rate) <= _TOLERATED_GAP * abs(point.cost_rate):
            return []
        return [
            f"The published equations price it at {point.cost_rate:.5g}, but it really costs "
            f"{real.cost_rate:.5g} and is down {real.unavailability:.1%} of the time. "
            'Decide with formulation = "corrected".'
        ]
