"""Lifetimes: the base class, the rate families and load crossing."""
