# Estimated gain curves, packed by an integer program.
_target_: accesseq.EstimatedScorer
rehearsals: null # rough reference plans in which to estimate the curves; by default one or two
checked: false # then ask the exact model about the likeliest areas
alpha: null
model: null
device: null
passes: null
