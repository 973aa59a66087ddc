# Estimated gain curves, packed: scorer=learned without its network.
_target_: accesseq.EstimatedScorer
rehearsals: 1 # rough plans, each found in the one before, in which the curves are estimated
checked: false # then ask the exact model about the likeliest areas, as scorer=guided does
alpha: null
model: null
device: null
