"""Block structures, multi-state figures, limit laws and the system file."""
