"""Asset registers: a row for each asset, and a column for each parameter that differs."""
