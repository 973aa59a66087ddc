names: [people, access, hub, service, fleet, window, ride, probes, market]
extra: [] # your own, as module.function
