"""Failures to come, and back-tests."""
