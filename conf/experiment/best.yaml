# @package _global_
# The best plan that takes seconds: each area's size and hub are chosen too.
defaults:
  - override /scorer: packed
  - override /refine: search
areas:
  tiles: [2, 4, 6]
  hubs: 4
drt:
  min_headway_min: 3.0
