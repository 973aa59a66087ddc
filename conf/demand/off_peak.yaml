defaults: [peak, _self_]
trip_rate: 0.049
transit_share: ${oc.select:preset.transit_share,0.124} # an experiment's share holds at midday too
window: {start: "11:00", end: "13:00"}
