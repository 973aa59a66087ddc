defaults: [peak, _self_]
trip_rate: 0.049
window: {start: "11:00", end: "13:00"}
