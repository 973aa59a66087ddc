# Only the CSV log, which is always kept.
_target_: null
