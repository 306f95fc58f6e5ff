"""From a file as its publisher serves it to floats in time order."""
