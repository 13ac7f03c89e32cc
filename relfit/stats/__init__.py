"""Statistics that several packages share: limits on counts, Laplace's test and the gamma-Poisson update."""
