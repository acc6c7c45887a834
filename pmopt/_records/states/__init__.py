"""Units' histories of condition states, from a user's table.

`declared` finds the columns, `sightings` turns any layout into one log, `labels` puts its states in
order, and `stays` cuts it into each unit's stay in each state.
"""
