"""From a table of failures and suspensions to the ages between which each life ended.

`declared` has the roles and layouts, which `ages`, `dated`, `tallies` and `warranty` read, with
`outcomes`, `inspections` and `open_ends`. `histories` recognises units that have several rows, and
`following` turns those into lives. `leftovers` questions the other columns. `read` joins these.
"""

from pmopt._records.lives.read import read_lives
from pmopt._records.lives.spans import Grouping, LifeOptions, LifeRecords, Spans

__all__ = ["Grouping", "LifeOptions", "LifeRecords", "Spans", "read_lives"]
