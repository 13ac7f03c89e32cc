"""Text, JSON, plots and HTML. Formats results; computes no statistics."""
