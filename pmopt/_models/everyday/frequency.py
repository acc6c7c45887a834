"""How often failures come, in played cycles and in those that have no end."""

from dataclasses import replace
from typing import Any

import numpy as np

from pmopt._contract.model import Cycle

COUNTLESS = 1e120
"""Stands in for an infinite count, or number of lives, so that rates keep their limits."""


def with_played_rate(cycles: Cycle, failures: Any) -> Cycle:
    """Played cycles, with the rate of all their failures among their details."""
    rate = np.mean(failures) / np.mean(np.asarray(cycles.length))
    return replace(cycles, details={**cycles.details, "failure_rate": rate})


def marked_endless(cycle: Cycle, life: float) -> Cycle:
    """A cycle that reports an infinite length where it stands for countless lives."""
    length = np.asarray(cycle.length)
    endless = length > COUNTLESS**0.5 * life
    limits = {"length": np.where(endless, np.inf, length)}
    limits["failure_rate"] = np.where(endless, 0.0, cycle.details["failure_rate"])
    return replace(cycle, details={**cycle.details, **limits})
