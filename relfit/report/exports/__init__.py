"""A result to its JSON content and its tables. The keys and columns here are public."""
