"""What a drawn zone covers that the city does not count."""

import numpy as np

from accesseq.city import City
from accesseq.errors import counted
from accesseq.model.areas import nearest
from accesseq.model.windows import numbered
from accesseq.support.arrays import Ints

_SLIVER = 0.1  # of a zone's cells; an outline along the edge always takes in a few


def beyond_study_area(cells: Ints, city: City) -> str:
    """In words; empty if next to none of `cells` [K, 2] lie outside."""
    own, known = numbered(cells), numbered(city.tile_cells)
    destinations = np.isin(known, own) & ~city.inside
    unknown = cells[~np.isin(own, known)]
    # A cell without a tile is empty land if it lies among tiles, and has no data if beyond them.
    low, high = city.tile_cells.min(axis=0), city.tile_cells.max(axis=0)
    off = ((unknown < low) | (unknown > high)).any(axis=1)
    read = city.info.get("read")
    if isinstance(read, dict) and read.get("radius_km") and len(city.area_centres_km):
        centres_km = city.tile_xy_km.min(axis=0) + unknown * city.tile_km
        off = nearest(centres_km, city.area_centres_km)[1] > read["radius_km"] + city.tile_km / 2
    count = int(off.sum() + destinations.sum())
    sigma = city.tiles["opportunities"].to_numpy()
    left_out, within = sigma[destinations].sum(), sigma[np.isin(known, own)].sum()
    if count <= _SLIVER * len(cells) and left_out <= _SLIVER * within:
        return ""
    are_people = np.array_equal(sigma[city.inside], city.tiles["population"][city.inside])
    who = f", and at least {counted(left_out, 'resident')}" * bool(are_people and left_out)
    return (
        f"Left out are {count * city.tile_km**2:,.0f} of its {len(cells) * city.tile_km**2:,.0f} "
        f"km²{who}, so its rides are too few."
    )
