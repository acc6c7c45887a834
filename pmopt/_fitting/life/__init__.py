"""From failures and suspensions to a lifetime distribution.

`reading` turns a table into `records`, `estimate` fits one of the `families` to them, and `region`
gives its confidence intervals. `fit` puts these together.
"""

from pmopt._fitting.life.fit import LifeFit, fit_life

__all__ = ["LifeFit", "fit_life"]
