"""The scorers that need no network, one to a file."""
