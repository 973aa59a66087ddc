"""The candidates' gain curves: exact, or estimated in linear time."""
