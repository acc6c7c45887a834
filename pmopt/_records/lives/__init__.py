"""From a table of failures and suspensions to the ages between which each life ended.

`declared` has the roles, and `arrangements` the layouts. `ages`, `dated`, `tallies` and `warranty`
read those, with `outcomes`, `inspections` and `open_ends`. `histories` recognises units that have
several rows, and `following` turns those into lives. `leftovers` questions the other columns.
`read` puts these together.
"""

from pmopt._records.lives.read import read_lives
from pmopt._records.lives.spans import Grouping, LifeOptions, LifeRecords, Spans

__all__ = ["Grouping", "LifeOptions", "LifeRecords", "Spans", "read_lives"]
