"""One fit of the annual maxima of rain over several durations."""
