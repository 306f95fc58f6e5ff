"""Annual maxima of rain over several durations, in plain NumPy."""
