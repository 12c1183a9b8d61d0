"""From a file as its publisher made it to a `Trace`. docs/traces.md says what is understood.

files     bytes, archives, workbooks and encodings, to text
layout    text, to a header and columns of cells
columns   which column is meant, and its unit
numbers   cells, to values
stamps    cells, to dates and times of day
clock     which columns tell the time, and what time that is
timeline  rows from all the files, to one series
suspicion values that are probably not power
read      all of the above, in order
"""
