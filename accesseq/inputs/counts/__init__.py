"""Residents and opportunities: a reader for each kind of file, then one way onto the tiles."""
