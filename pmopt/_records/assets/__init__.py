"""Asset registers: a row for each asset, and a column for each parameter that differs.

`headers` declares what each column may be. `reading` turns the cells into a `register`, with the
present `ages` where a forecast needs them.
"""
