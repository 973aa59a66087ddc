# Eq. 10: each opportunity counts as 1 over the hours that it takes to get there.
kind: inverse
minutes: 45.0 # of the reach that every run reports beside it
ramp_min: 10.0
