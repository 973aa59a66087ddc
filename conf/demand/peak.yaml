trip_rate: 0.16 # trips per resident and hour
transit_share: 0.124 # of those trips; the paper has 1, its authors' notebooks 0.124
beta_per_min: 0.12 # how fast a destination's appeal falls with travel time
window: {start: "07:00", end: "09:00"} # the defaults of city.start and city.end
