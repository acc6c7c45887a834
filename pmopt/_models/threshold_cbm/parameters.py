"""The tables that a threshold_cbm problem adds to its system's."""

from pmopt._core.parameters import NonNegative, Parameters, Share, Table
from pmopt._core.types import FrozenDict


class Maintenance(Parameters):
    age_kept: Share
    """The share of the unit's virtual age that is left after a PM."""
    min_reliability: Share = 0.0
    """The least acceptable chance of a whole cycle without failure."""


class Durations(Parameters):
    pm: NonNegative = 0.0
    """The fixed part of a PM's duration."""
    restoration: NonNegative = 0.0
    """A PM takes pm + restoration · (1 - age_kept)."""
    replacement: NonNegative = 0.0
    """The duration of a replacement."""


class Costs(Parameters):
    pm: NonNegative = 0.0
    """The fixed part of a PM's cost."""
    restoration: NonNegative = 0.0
    """A PM costs pm + restoration · (1 - age_kept)."""
    replacement: NonNegative = 0.0
    """The cost of a replacement."""
    failure: NonNegative = 0.0
    """Added when a cycle ends in a failure."""
    downtime: NonNegative = 0.0
    """For each unit of time spent failed."""
    monitoring_setup: NonNegative = 0.0
    """Paid once a cycle."""
    monitoring_rate: NonNegative = 0.0
    """For each unit of time until the alarm."""


class Evidence(Parameters):
    """The ``[records]`` table, which a fit writes."""

    supported: Table[NonNegative] = FrozenDict()
    """The highest thresholds and interval that the records show to be safe together."""
    warnings: tuple[str, ...] = ()
    """Where the model does not suit the records. `solve` repeats these."""
