"""Decisions from estimates: the age at which to replace, and which assets to renew."""
