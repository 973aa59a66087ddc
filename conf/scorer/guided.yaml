# The exact model on the network's best candidates.
_target_: learn.GuidedScorer
alpha: null
model: null # a model.safetensors; by default the shipped one
device: cpu # or cuda, cuda:N, auto
