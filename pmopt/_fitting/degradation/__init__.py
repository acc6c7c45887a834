"""From readings of wear to a degrading system.

For each `measure`, `paths` finds the common path and each unit's effect, and `laws` the effects'
distribution. `fit` joins the measures with a copula, and checks the result against the `failures`
in the records. `margins` bounds the policies that the records support, and `trial` replays the
advice.
"""

from pmopt._fitting.degradation.fit import fit_degradation
from pmopt._fitting.degradation.result import DegradationFit

__all__ = ["DegradationFit", "fit_degradation"]
