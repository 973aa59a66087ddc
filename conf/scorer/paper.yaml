# The paper's hand-made score: many residents, little accessibility.
_target_: accesseq.PaperScorer
alpha: 2 # the weight of low accessibility against population
model: null
device: null
passes: null
