"""Typed rows to records."""
