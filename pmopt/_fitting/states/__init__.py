"""From units' histories of condition states to a baseline, a link and sojourn distributions."""

from pmopt._fitting.states.fit import fit_states
from pmopt._fitting.states.result import StatesFit

__all__ = ["StatesFit", "fit_states"]
