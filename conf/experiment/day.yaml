# @package _global_
# Peak and off-peak, each with its own trip rate and, for a city made from GTFS, its own timetable.
jobs:
  sweeps:
    - demand=peak,off_peak
