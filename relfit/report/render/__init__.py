"""A document to a page or to the terminal."""
