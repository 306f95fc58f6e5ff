"""One fit for each of many series: start at `many`."""
