"""The paper's service: buses on a loop through the zone, to and from its hub."""
