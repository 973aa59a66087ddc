# The control: no message passing.
_target_: learn.TileMlp
width: 64
