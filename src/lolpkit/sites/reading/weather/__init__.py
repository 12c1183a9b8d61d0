"""From weather, to the output of 1 kW of panels or of turbine."""
