# Without the probes: only what can be read off the map and the current accessibility.
names: [people, access, hub, service, fleet, window, ride]
extra: []
