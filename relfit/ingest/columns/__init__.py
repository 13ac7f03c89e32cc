"""Columns to roles, and their cells to typed rows."""
