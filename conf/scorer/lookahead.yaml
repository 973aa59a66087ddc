# The exact model's gain for each area, less the price of its buses.
_target_: accesseq.LookaheadScorer
alpha: null
model: null
device: null
passes: null
