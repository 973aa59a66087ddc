# Keep the greedy plan as it is.
_target_: null
rounds: null # accepted, so that one sweep can hold both options
shortlist: null
