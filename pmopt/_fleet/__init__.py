"""One problem, many assets.

A register's rows are solved in `batch`es, by `age_batch` where arrays can do it
and by `general_batch` otherwise. `allocation` spreads a budget over their fronts.
"""
