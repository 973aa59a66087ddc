# A graph network's tile scores, in place of the paper's formula.
_target_: learn.LearnedScorer
alpha: null
model: null # a model.safetensors; by default the shipped one
device: cpu # or cuda, cuda:N; auto takes a GPU only for a city so large that it pays
passes: null # the most runs of the network in a plan, or every; by default as the model was trained
draws: true # door-to-door zones of its own; false keeps to the discs
