# The paper's baseline: random areas at the ends of the lines.
_target_: accesseq.RandomScorer
alpha: null
model: null
device: null
passes: null
