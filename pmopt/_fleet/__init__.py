"""One problem, many assets.

A register's rows are solved in `batch`es: by `age_batch` where arrays can do it (`choice`,
`block_rates`), and otherwise by `general_batch`. `allocation` spreads a budget over their fronts,
`advice` puts the totals into words, and `forecast` counts their `renewals` up to a horizon.
"""
