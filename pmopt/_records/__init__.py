"""From a user's table to typed records.

`tables` reads a file. `traits` says what each column's header and values show. A kind of record
declares its `roles` and layouts, and `interpret` weighs the columns against them. It ends in a
reading, or in a stop that names the doubt, or in a pointer to the command for another of the
`kinds`. The reading's `clock` keeps all its times on one scale.
"""
