"""All that exists only so that the networks, models and names of earlier releases still work.

It is frozen. `tile_*` is version 0.1 and `curve_*` is version 0.2. It imports the live code, and
is itself loaded only when such a network or name is asked for.
"""

from learn.data.instances import InstanceGenerator

Dataset = InstanceGenerator
