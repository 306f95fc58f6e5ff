"""A threshold and a scale that follow covariates. Start at `estimate`."""
