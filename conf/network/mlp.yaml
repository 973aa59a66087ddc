# Version 0.1's control: no message passing.
_target_: learn.TileMlp
width: 64
