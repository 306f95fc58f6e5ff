"""The tail of what a filter leaves unexplained."""
