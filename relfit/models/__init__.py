"""Lifetimes: the base class, the rate families, their composites, and replacement."""
