# Find the curves again in the finished plan and pack anew, while that helps.
_target_: accesseq.Search
rounds: 500 # at most
shortlist: false # keep to the likeliest candidates of scorer=estimated, checked, learned or guided
