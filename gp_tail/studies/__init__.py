"""Many fits at once: coverage studies, backtests and grids of series."""
