"""Intervals by the delta method and by the likelihood ratio."""
