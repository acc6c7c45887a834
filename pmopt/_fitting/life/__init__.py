"""From failures and suspensions to a lifetime distribution.

`estimate` fits one of the `families` to `records`, and `region` gives its confidence intervals.
`modes` fits failure modes apart, and `checks` tests the fit. `fit` puts these together.
"""

from pmopt._fitting.life.fit import fit_life
from pmopt._fitting.life.groups import LifeFits
from pmopt._fitting.life.result import LifeFit

__all__ = ["LifeFit", "LifeFits", "fit_life"]
