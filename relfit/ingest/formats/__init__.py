"""Bytes to a sheet."""
