# The network's plan, checked by the exact model.
_target_: learn.GuidedScorer
alpha: null
model: null # a model.safetensors; by default the shipped one
device: cpu # or cuda, cuda:N, auto
passes: null # the most runs of the network in a plan, or every; by default as the model was trained
draws: true # door-to-door zones of its own; false keeps to the discs
