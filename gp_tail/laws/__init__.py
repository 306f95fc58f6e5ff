"""How often each value is exceeded, for every draw: start at `law`."""
