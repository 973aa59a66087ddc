defaults:
  - scorer: paper
  - refine: none
  - _self_

cases: [synthetic, real] # also fine (the real ones at 0.5 km), single cities, and city folders
designs: [paper, free] # also service
objective: null # by default atkinson, and poverty in the service design
rivals: [paper_2, estimated, checked, learned, guided, packed] # or all; a model, or a folder of them, stands for scorer=learned
tiles_only: false # judge the scorer by its tile scores alone; the rivals stay whole
seed: 0
out: null
