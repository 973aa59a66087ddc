"""A group that is given as a rate by zone: its members are that share of the residents there."""

from dataclasses import replace

import numpy as np
import shapely

from accesseq.inputs.counts.shapes import Shapes


def members_by_rate(residents: Shapes, rates: Shapes) -> tuple[Shapes, Shapes]:
    """The members; and the residents who live in some zone of `rates`, whose values are shares."""
    home, zone = shapely.STRtree(rates.geometry).query(residents.geometry, "intersects")
    homes, zones = residents.geometry[home], rates.geometry[zone]
    has_area = (shapely.area(homes) > 0) & (shapely.area(zones) > 0)
    pieces, part = homes.copy(), 1 / np.bincount(home)[home]  # a point on a border is shared
    pieces[has_area] = shapely.intersection(homes[has_area], zones[has_area])
    part[has_area] = shapely.area(pieces[has_area]) / shapely.area(homes[has_area])
    part /= np.bincount(home, part).clip(1)[home]  # where zones overlap, their mean counts
    people = residents.value[home] * part
    covered = replace(residents, geometry=pieces, value=people, total=None)
    return replace(covered, value=people * rates.value[zone]), covered
