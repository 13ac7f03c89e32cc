"""A result to a document."""
