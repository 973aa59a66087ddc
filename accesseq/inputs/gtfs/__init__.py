"""GTFS: source (tables) -> feed (parsed) -> runs (vehicles in the window) -> network (lines)."""
