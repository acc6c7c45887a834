"""From units' histories of condition states to a baseline, a link and sojourn distributions.

`layouts` turns a table into a log of sightings, `labels` puts its states in order, and `stays` cuts
it into each unit's stay in each state. `hazard` fits failures to those, and `fit` puts it together.
"""

from pmopt._fitting.states.fit import fit_states
from pmopt._fitting.states.result import StatesFit

__all__ = ["StatesFit", "fit_states"]
