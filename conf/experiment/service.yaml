# @package _global_
# A service that people would ride: the most help for those who reach least in 45 minutes, with
# short waits and a seat for everyone, at the demand that real services have.
defaults:
  - best
  - override /accessibility: within
  - override /demand: observed
  - _self_
preset:
  transit_share: 0.005 # for demand=off_peak to keep
objective: poverty
robustness: true
drt:
  max_wait_min: 15.0
  enforce_capacity: true
