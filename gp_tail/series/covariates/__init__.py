"""Formulas and covariates as design matrices, for the record and for the times asked about."""
