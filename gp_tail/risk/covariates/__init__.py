"""Risk measures at given covariates. `laws` says what each kind of fit supplies."""
