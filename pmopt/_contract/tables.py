"""The ``costs`` and ``durations`` tables, with a key for each kind of event.

A built-in model takes the smallest table that serves it, so that a key it ignores is an error.
"""

from pmopt._core.parameters import NonNegative, Parameters


class _PlannedCost(Parameters):
    replacement: NonNegative = 0.0
    """The cost of any replacement."""


class ReplacementCosts(_PlannedCost):
    failure: NonNegative = 0.0
    """The cost added after a failure."""


class InspectionCosts(ReplacementCosts):
    inspection: NonNegative = 0.0
    """The cost of an inspection or a test."""


class HiddenFailureCosts(InspectionCosts):
    downtime: NonNegative = 0.0
    """For each unit of time spent failed and unseen."""


class RepairCosts(_PlannedCost):
    repair: NonNegative = 0.0
    """The cost of a repair."""


class OverhaulCosts(RepairCosts):
    pm: NonNegative = 0.0
    """The cost of a PM."""


class Costs(HiddenFailureCosts, OverhaulCosts):
    """What is paid for a replacement, failure, inspection, repair or pm, and for downtime."""


class _PlannedDuration(Parameters):
    replacement: NonNegative = 0.0
    """The time that any replacement takes."""


class ReplacementDurations(_PlannedDuration):
    failure: NonNegative = 0.0
    """The time added after a failure."""


class InspectionDurations(ReplacementDurations):
    inspection: NonNegative = 0.0
    """The time that an inspection or a test takes."""


class RepairDurations(_PlannedDuration):
    repair: NonNegative = 0.0
    """The time that a repair takes."""


class OverhaulDurations(RepairDurations):
    pm: NonNegative = 0.0
    """The time that a PM takes."""


class Durations(InspectionDurations, OverhaulDurations):
    """How long a replacement, failure, inspection, repair or pm keeps the unit down."""
