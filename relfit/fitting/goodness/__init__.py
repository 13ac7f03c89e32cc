"""Tests of fit, nonparametric curves, and the notes that a fit deserves."""
