"""The pages of fits and predictions."""
