"""Failures to come, and on which assets."""
