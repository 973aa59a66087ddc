# @package _global_
# The best plan for the paper's own objective that takes seconds. Sizes and hubs are chosen too.
defaults:
  - override /scorer: checked
  - override /refine: search
refine:
  shortlist: true
areas:
  tiles: [2, 4, 6]
  hubs: 4
drt:
  min_headway_min: 3.0
