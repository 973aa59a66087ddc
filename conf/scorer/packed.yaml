# Every candidate's exact gain curve, packed by an integer program.
_target_: accesseq.PackedScorer
alpha: null
model: null
device: null
passes: null
