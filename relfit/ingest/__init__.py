"""Bytes to a sheet, a sheet to typed rows, rows to records."""
