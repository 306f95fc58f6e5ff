"""A PyMC model's log-density as machine code for nutpie: start at `models`."""
