# Version 0.1's network, which scores tiles. Messages between tiles, windows and hubs.
_target_: learn.Network
width: 64
rounds: 2
transit: true # also pass messages from hub to hub
