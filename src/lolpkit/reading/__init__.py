"""From a file as its publisher made it to a `Trace`. docs/traces.md says what is understood.

To a table
    files       bytes, archives and encodings; which format a file is
    workbooks   spreadsheets, to text
    layout      text, to a table
    frames      objects in memory, to a table
    records     JSON, to a frame
    daily       one row a day, to one row a sample
To rows, each with a time and a value
    columns     which column and which rows are meant
    unit_names  the unit that a name or a column states
    numbers     cells, to values
    stamps      cells, to dates and times of day
    clock       which columns tell the time, and what time that is
    parts       all of those, for one table
To a trace
    timeline    the rows of all the tables, in order of time; typical years
    zones       daylight saving and time zones
    stacked     several series in one column, and repeated times
    spacing     rows, to intervals of time with an energy each
    meter       the same for a cumulative meter
    gaps        what is left uncovered
    suspicion   values that are probably not power
    assemble    all of those, through the resampler in `lolpkit.traces.intervals`

`read` is the way in, and `doubts` gathers every option that a file needs into one refusal.
"""
