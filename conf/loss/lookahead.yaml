defaults: [both, _self_]
lookahead: 1.0
search: 0.0
