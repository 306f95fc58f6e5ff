"""Tails and annual maxima that follow formulas."""
