"""From readings of one measure to a wear_inspection problem, and a test of its advice.

`sample` scales and thins the readings, and `limit` finds where units fail. `likelihood` scores one
form of wear, whose `curves` it integrates, and `selection` chooses among forms by units left out.
`prediction` turns the estimate into the wear of a new unit, and `fit` solves and replays.
"""

from pmopt._fitting.wear.fit import fit_wear
from pmopt._fitting.wear.result import WearFit

__all__ = ["WearFit", "fit_wear"]
