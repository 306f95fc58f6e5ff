"""The labelled objects that users hold: fits, tables and ArviZ data."""
