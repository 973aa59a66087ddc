"""The upper level: where the buses go."""
