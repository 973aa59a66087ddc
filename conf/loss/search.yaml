defaults: [both, _self_]
lookahead: 0.0
search: 1.0
