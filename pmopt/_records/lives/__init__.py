"""From a table of failures and suspensions to the ages between which each life ended.

`declared` has the roles and layouts. The layouts are read by `ages`, `dated`, `tallies` and
`warranty`, and `histories` deals with units that have several rows. `read` puts these together.
"""

from pmopt._records.lives.read import read_lives
from pmopt._records.lives.spans import Grouping, LifeOptions, LifeRecords, Spans

__all__ = ["Grouping", "LifeOptions", "LifeRecords", "Spans", "read_lives"]
