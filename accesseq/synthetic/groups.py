"""An invented group of residents, so that `focus` can be tried and learned without a census."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from accesseq.city import GROUP_PREFIX, City

GROUP = "carless"


def with_group(city: City, rng: Generator) -> City:
    """Its share of the residents varies by district, from tile to tile, and with the density."""
    people, xy_km = city.tiles["population"].to_numpy(), city.tile_xy_km
    waves = np.cos(xy_km @ rng.normal(0, 0.3, (2, 12)) + rng.uniform(0, 7, 12)).sum(axis=1) / 6**0.5
    density = np.log1p(people) - np.log1p(people).mean()
    log_odds = rng.uniform(-2.5, -0.5) + rng.uniform(-0.3, 0.5) * density
    log_odds += rng.uniform(0.5, 1.5) * waves + rng.normal(0, 0.4, len(people))
    members = np.minimum(np.ceil(people / (1 + np.exp(-log_odds))), people)
    return replace(city, tiles=city.tiles.assign(**{GROUP_PREFIX + GROUP: members}))
