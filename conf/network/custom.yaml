# Your own: network._target_=mine.Network, with its arguments as +network.NAME=VALUE.
_target_: ???
