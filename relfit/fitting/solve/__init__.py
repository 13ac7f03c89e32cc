"""Finding the parameters: likelihood, least squares, starts and closed forms."""
