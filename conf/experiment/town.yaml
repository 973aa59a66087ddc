# @package _global_
# As service, for a town, a county or a suburb: vans may also go from door to door, people time
# their trips to a rare bus, and those who live far from any stop count.
defaults:
  - service
  - _self_
preset:
  radius_from: stops # for a city that is built from files
waits: timed
driven_check: true
routes:
  compare: true
areas:
  service: [feeder, door]
  connect: true
drt:
  speed_kmh: 35.0
  stop_s: 60.0
  capacity: 8
  max_wait_min: 20.0
