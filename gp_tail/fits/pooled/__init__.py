"""The tails of a region's sites, fitted together."""
