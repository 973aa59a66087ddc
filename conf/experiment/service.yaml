# @package _global_
# A service that people would ride: the most help for those who reach least in 45 minutes, with
# short waits and a seat for everyone.
defaults:
  - best
  - override /accessibility: within
  - _self_
objective: poverty
robustness: true
drt:
  max_wait_min: 15.0
  enforce_capacity: true
