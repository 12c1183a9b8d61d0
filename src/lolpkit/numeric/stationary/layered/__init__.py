"""The steady state with a backup, bands or a leak."""
