"""Fits whose answers depend on a time or on covariates. Start at `fit`."""
