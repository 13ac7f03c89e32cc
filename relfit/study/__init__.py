"""The stored record of what has been imported, and what each import changed."""
