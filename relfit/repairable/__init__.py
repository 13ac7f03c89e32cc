"""Gamma priors, updating, and the distribution of availability."""
