"""From the rows of all the tables to a trace."""
