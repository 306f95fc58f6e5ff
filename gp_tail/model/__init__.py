"""Priors, the posterior density, and its form as a PyMC model."""
