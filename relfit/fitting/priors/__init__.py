"""Priors for lives: as they are stated, and the posterior that the records make of them."""
