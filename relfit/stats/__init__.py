"""Statistics that several packages share: limits on counts, tests of a trend and a step, gamma beliefs."""
