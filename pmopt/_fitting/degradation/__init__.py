"""From readings of wear to a degrading system.

`roles` and `layouts` turn a table into `readings`, and `shock_log` reads any shocks. For each
`measure`, `paths` finds the common path and each unit's effect, and `laws` the effects'
distribution. `fit` joins the measures with a copula, and checks the result against the `failures`
in the records.
"""

from pmopt._fitting.degradation.fit import fit_degradation
from pmopt._fitting.degradation.result import DegradationFit

__all__ = ["DegradationFit", "fit_degradation"]
