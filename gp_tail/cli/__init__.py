"""The gp-tail command."""
