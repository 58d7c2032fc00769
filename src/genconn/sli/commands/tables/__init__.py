"""Commands and actions that fill, transform and store the tables of elements.

Start with `table_commands` (``setupalpha`` and its like) and `table_actions` (``call ... TABFILL``
and its like). They check arguments, and leave the arithmetic to `genconn.elements.table_filling`
and the formats of files to `table_files`. An import of wiring passes over both, and needs only
`timetables` and `parameter_tables`, which bear on the random stream.
"""
