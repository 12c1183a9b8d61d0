"""Pick out the rows of a table that are samples, and give each a time and a value.

`readings` does that for one table, with the help of the rest. `daily` unrolls a table that has one
row a day, `columns` finds the column that the user means, and `blocks` separates stacked tables.
`clock` reads the times, `profiles` gives times to undated loads, and `zones` handles daylight
saving.
"""
