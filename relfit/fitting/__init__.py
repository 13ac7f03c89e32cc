"""Least squares, likelihood, intervals, tests and forecasts."""
