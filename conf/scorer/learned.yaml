# Estimated gain curves, corrected by the graph network and packed.
_target_: learn.LearnedScorer
alpha: null
model: null # a model.safetensors; by default the shipped one
device: cpu # or cuda, cuda:N, auto
