"""Life regression: a family's parameters and the effects of covariates, from one likelihood."""
