"""What several analyses have in common: options, phrases, and the account of what was read."""
