"""Plumbing that knows nothing of transit."""
