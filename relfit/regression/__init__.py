"""Covariates as the terms of a regression."""
