# @package _global_
# The paper's setting: every trip by transit, whole windows only, 1,500 buses.
fleet: 1500
demand:
  transit_share: 1.0
areas:
  min_tiles: 6
