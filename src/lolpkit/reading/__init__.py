"""From a file as its publisher made it to a `Trace`. docs/traces.md says what is understood.

tables: to a `table` of cells, and what a cell says
    files        bytes, archives and encodings; which format a file is
    workbooks    spreadsheets, to text
    layout       text, to a table
    frames       objects in memory, to a table
    json_tables  JSON, to a table
    nem12        NEM12 meter data, to a table
    unit_names   the unit that a name or a column states
    numbers      cells, to values
    stamps       cells, to dates and times of day
rows: to rows, each with a time and a value
    daily        one row a day, to one row a sample
    columns      which column and which rows are meant
    clock        which columns tell the time, and what time that is
    profiles     the times of rows that have no dates
    zones        daylight saving and time zones
    readings     all of those, for one table
series: to a trace
    timeline     the rows of all the tables, in order of time; typical years
    stacked      several series in one column, and repeated times
    spacing      rows, to intervals of time with an energy each
    meter        the same for a cumulative meter
    gaps         what is left uncovered
    outliers     values that are probably not power
    assemble     all of those, through the resampler in `lolpkit.traces.intervals`

`read` is the way in, and `refusals` gathers all the `options` that a file needs into one refusal.
"""
