# Your own: loss._target_=mine.loss, a function of the network's output and the batch.
# Further arguments are given as +loss.NAME=VALUE.
_target_: ???
