"""A study's updates and history."""
