"""OpenStreetMap extracts: read, sorted by who may use what, and joined to a city."""
