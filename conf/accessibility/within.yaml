# The opportunities within a time.
kind: within
minutes: 45.0
ramp_min: 10.0 # their weight falls from 1 to 0 over this span; 0 is a plain cut-off
