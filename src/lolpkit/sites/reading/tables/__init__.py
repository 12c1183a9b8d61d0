"""Turn a file or an object in memory into tables of cells, and read what a cell says.

`table` defines `Table`. `files` unpacks a file and picks the reader for its format: `layout` (with
`short_header`) for delimited text, or `workbooks`, `json_tables`, `nem12` or `epw`. `frames` takes
objects in memory.

`numbers` and `stamps` parse values and timestamps. `titles` reads the text around a table,
`unit_names` finds a unit of power or energy, and `measures` recognises other quantities.
"""
