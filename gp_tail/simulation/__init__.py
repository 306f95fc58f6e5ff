"""Seeded processes whose true tails are known."""
