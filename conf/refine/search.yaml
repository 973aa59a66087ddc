# Repack parts of the finished plan, keeping what is better.
_target_: accesseq.Search
rounds: 500
