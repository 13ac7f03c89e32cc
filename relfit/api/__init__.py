"""The public functions that join the packages: those that may be handed a path."""
