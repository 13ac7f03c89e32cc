"""The reliability of a multi-state system."""
