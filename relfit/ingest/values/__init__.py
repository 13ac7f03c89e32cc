"""Text to numbers, dates, clocks, durations and status."""
