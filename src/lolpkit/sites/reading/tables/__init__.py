"""From a file or an object in memory to tables of cells."""
