# Estimated gain curves, packed: scorer=learned without its network.
_target_: accesseq.EstimatedScorer
rehearsals: null # rough plans in which to estimate the curves; by default one or two
checked: false # then ask the exact model about the likeliest areas, as scorer=guided does
alpha: null
model: null
device: null
