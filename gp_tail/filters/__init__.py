"""Models of the mean v and the scale w in Y = v + w·X, whose residuals X get the tail."""
