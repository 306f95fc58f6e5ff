"""Risk measures and their intervals, in plain NumPy."""
