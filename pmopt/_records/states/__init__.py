"""Units' histories of condition states, from a user's table.

`declared` finds the columns, `sightings` turns any layout into one log, and `labels` orders its
states. `course` checks each unit's way through them, and `rhythm` looks for inspections. The course
becomes `inspections` if there are any, and otherwise `stays`. `histories` puts it together.
"""
