"""Turn a data file, as its publisher exported it, into a `Trace`.

The data goes through three stages, each a subpackage:

- `tables` turns bytes or an object in memory into a table of cells.
- `rows` picks out the rows that are samples, and gives each a time and a value.
- `series` puts the rows of all the tables onto one regular time step.

If a table holds weather, `weather` first turns its rows into the output of panels or a turbine.

`read` has the public functions, which check their arguments into one `options.Options`. `parts`
reads each file or sheet, and `power` finds or makes the power in it. The reader does not guess at
ambiguous input: `refusals` collects all the options that a file needs into one error. What it
assumed or repaired goes into the trace's *notes*, and what looks wrong into its *warnings*.

docs/reference/traces.md says which files are understood.
"""
