"""The tail of one stationary series."""
