# Your own: scorer._target_=mine.Scorer, with its arguments as +scorer.NAME=VALUE.
_target_: ???
alpha: null
model: null
device: null
passes: null
