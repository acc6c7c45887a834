"""The tables of a policy that replaces a unit, at a higher price if it has failed."""

from pmopt._core.parameters import NonNegative, Parameters


class Durations(Parameters):
    """How long the unit is down."""

    replacement: NonNegative = 0.0
    """The time that any replacement takes."""
    failure: NonNegative = 0.0
    """The time added after a failure."""


class Costs(Parameters):
    """What is paid."""

    replacement: NonNegative = 0.0
    """The cost of any replacement."""
    failure: NonNegative = 0.0
    """The cost added after a failure."""
