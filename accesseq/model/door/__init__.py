"""Door-to-door service: vans that take any trip within the zone, and those by way of its hub."""
