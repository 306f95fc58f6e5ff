"""Rain, or a table of its maxima, as the largest depth of each year and duration."""
