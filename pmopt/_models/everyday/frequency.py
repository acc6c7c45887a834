"""How often a cycle's failures come."""

from dataclasses import replace
from typing import Any

import numpy as np

from pmopt._contract.model import Cycle

COUNTLESS = 1e120
"""Stands in for an infinite count, or number of lives, so that rates keep their limits."""


def with_failure_rate(cycle: Cycle, failures: Any, *, played: bool = False) -> Cycle:
    """The cycle with `failure_rate` among its details. Played cycles pool their failures."""
    length: Any = cycle.length
    rate = np.mean(failures) / np.mean(length) if played else failures / length
    return replace(cycle, details={**cycle.details, "failure_rate": rate})
