"""What happens in a cycle, before any price is put on it.

Cost, downtime and length are all linear in these five figures. So they are computed once for a
system and a policy, and a change of costs or durations only weights them anew.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array

LATE = 1e4
"""An alarm this many times later than usual is as bad as none."""


class Outcomes(NamedTuple):
    """Expected values for each policy, or the values in each played cycle."""

    alarm_time: Array
    """Time monitored: until the alarm, or an earlier failure."""
    visits: Array
    pms: Array
    idle: Array
    """Time failed and unseen."""
    failed: Array


def no_alarm(names: Sequence[str], thresholds: Sequence[float], chance: float) -> InputError:
    policy = ", ".join(f"threshold_{n} = {v:g}" for n, v in zip(names, thresholds, strict=True))
    return InputError(
        f"{policy}: with probability about {chance:.2g} the unit never raises its alarm or fails, "
        "or takes so long that a cycle has no mean length; lower a threshold or its [search] "
        "range, or use effects that stay away from 0"
    )


def require_alarms(
    times: Array, life: float, names: Sequence[str], thresholds: Sequence[float]
) -> None:
    """Refuse thresholds at which some of these sampled alarms never come."""
    if times.max() > LATE * life:
        usual = np.median(times[np.isfinite(times)]) if np.isfinite(times).any() else 0
        if (late := times > LATE * max(life, usual)).any():
            raise no_alarm(names, thresholds, float(late.mean()))
