"""Reading, and what the reader sees."""
