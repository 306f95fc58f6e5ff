"""A folder for each kind of fit. Its `entry` makes one, and its `source` supplies its laws."""
