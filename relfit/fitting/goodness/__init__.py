"""Tests of fit, and the notes that a fit deserves."""
