"""The risk from a random load."""
