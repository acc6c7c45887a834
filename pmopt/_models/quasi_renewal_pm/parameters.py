"""The tables of a quasi_renewal_pm problem."""

from typing import Annotated

from pydantic import Field

from pmopt._core.parameters import NonNegative, Parameters, Positive, Share
from pmopt._numerics.distributions import DamageDistribution
from pmopt._numerics.families import Constant
from pmopt._numerics.shocks import ShockStream


class Wear(Parameters):
    initial: NonNegative = 0.0
    """The wear of a new unit."""
    rate: NonNegative = 1.0
    """Wear in a unit of time."""
    mean_threshold: Positive
    """The mean of the exponentially distributed wear at which a new unit fails."""


class Shocks(ShockStream):
    size: DamageDistribution = Constant(constant=0.0)
    """The wear that a non-fatal shock adds. A negative draw counts as 0."""


class Maintenance(Parameters):
    improvement_factor: Annotated[Positive, Field(le=1)]
    """Each PM divides the mean margin to the threshold by this."""
    interval_ratio: Positive = 1.0
    """Each interval over the one before."""
    min_reliability: Share = 0.0
    """The least acceptable chance of a whole cycle without failure."""


class Durations(Parameters):
    pm: NonNegative = 0.0
    """The fixed part of a PM's duration."""
    restoration: NonNegative = 0.0
    """A PM takes pm + restoration · (1 - improvement_factor)."""
    replacement: NonNegative = 0.0
    """The duration of a replacement."""


class Costs(Parameters):
    pm: NonNegative = 0.0
    """The fixed part of a PM's cost."""
    restoration: NonNegative = 0.0
    """A PM costs pm + restoration · (1 - improvement_factor)."""
    shock_failure: NonNegative = 0.0
    """Added when a visit finds that a fatal shock has failed the unit."""
    wear_failure: NonNegative = 0.0
    """Added when a visit finds the unit worn past its threshold."""
    replacement: NonNegative = 0.0
    """The cost of a replacement."""
    downtime: NonNegative = 0.0
    """For each unit of time spent failed."""
