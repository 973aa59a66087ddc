defaults:
  - scorer: paper
  - refine: none
  - _self_

cases: [synthetic, real] # also fine (the real ones at 0.5 km), single cities, and city folders
designs: [paper, free]
objective: atkinson
rivals: [paper_2, estimated, checked, learned, guided, packed] # or all; a model file stands for scorer=learned
seed: 0
out: null
