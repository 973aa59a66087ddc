defaults:
  - scorer: paper
  - refine: none
  - _self_

# These three each take all. Together that is 312 cases; the defaults take a few minutes.
cases: [synthetic, real] # also towns, more_synthetic, synthetic_towns, fine, large, single places, and city folders
designs: [paper, free] # also service, town
fleets: [usual] # also small, large
objective: null # by default atkinson, and poverty in the service and town designs
rivals: [paper_2, estimated, checked, learned, guided, packed] # or all; a model, or a folder of them, stands for scorer=learned
tiles_only: false # the scorer, and the model files among the rivals, by tile scores alone
seed: 0
out: null
