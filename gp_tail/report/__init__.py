"""The HTML page of a result. Start at `writing`."""
