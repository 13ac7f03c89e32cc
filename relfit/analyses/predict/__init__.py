"""Predictions from a model or a saved fit."""
