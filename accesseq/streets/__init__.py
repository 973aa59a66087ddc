"""A street network, and the little that a city keeps of it."""
