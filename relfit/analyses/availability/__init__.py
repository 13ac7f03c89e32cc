"""Failure and repair rates, and availability."""
