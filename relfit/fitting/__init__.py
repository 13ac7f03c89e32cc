"""Least squares, likelihood, intervals, tests and the choice among models."""
