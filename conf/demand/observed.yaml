# What real on-demand services carry, as the mean of a service day; see docs/model.md.
defaults: [peak, _self_]
transit_share: 0.005
