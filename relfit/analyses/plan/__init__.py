"""Renewal programmes, side by side."""
