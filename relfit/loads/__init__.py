"""Random loads, their crossings of a capacity, and measured series."""
