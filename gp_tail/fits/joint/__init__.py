"""One fit of two series that can be extreme together."""
