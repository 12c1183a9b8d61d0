"""From a known charge: the time to the first outage, and its risk."""
