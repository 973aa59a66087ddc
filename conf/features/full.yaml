# `names` are for networks that score tiles; one that corrects curves has its own inputs.
names: [people, access, hub, service, fleet, window, ride, probes, market]
extra: [] # your own, as module.function
