"""From a file as its publisher made it to a `Trace`. docs/reference/traces.md says what is understood.

tables: to a `table` of cells, and what a cell says
    files        bytes, archives and encodings; which format a file is
    workbooks    spreadsheets, to text
    layout       text, to a table
    short_header which columns a short header leaves unnamed
    frames       objects in memory, to a table
    json_tables  JSON, to a table
    nem12        NEM12 meter data, to a table
    epw          EnergyPlus weather, to a table
    titles       what the text around a table says
    unit_names   the unit that a name or a column states
    measures     columns that are not power
    numbers      cells, to values
    stamps       cells, to dates and times of day
rows: to rows, each with a time and a value
    daily        one row a day, to one row a sample
    columns      which column and which rows are meant
    blocks       tables that stand one under another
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
    assemble     all of those, through the resampler in `lolpkit.sites.traces.intervals`
weather: rows of weather, to rows of power
    arguments    the options that describe a plant
    sensors      which columns hold sun, wind and temperature
    formats      what a format says of its place, its clock and its stamps
    daylight     the sun, as a witness to the clock
    timing       when each row happened
    site         all of those, for one table
    pvwatts      the physics of panels
    panels       the column pv
    turbine      the column wind

`read` is the way in. `parts` takes each file by itself, and `power` finds or makes the power in a
table. `refusals` gathers all the `options` that a file needs into one refusal.
"""
