"""Two samplers for the same posterior: NUTS and a direct one."""
