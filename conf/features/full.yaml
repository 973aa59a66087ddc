# The features of network=graph and network=mlp; see docs/upgrading.md.
names: [people, access, hub, service, fleet, window, ride, probes, market]
extra: [] # your own, as module.function
