"""From a table to rows, each with a time and a value."""
