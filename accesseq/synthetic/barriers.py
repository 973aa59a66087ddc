"""Streets for an invented city with water in it: a grid on the land, and the bridges."""

from dataclasses import replace

import numpy as np
from contourpy import contour_generator

from accesseq.city import City
from accesseq.model.areas import nearest
from accesseq.model.stranded import stranded
from accesseq.streets.contraction import contract, farthest_leg_km
from accesseq.streets.network import Network, joins
from accesseq.support.arrays import Floats
from accesseq.synthetic.families import Layout

_LONGEST_BLOCK_KM = 0.5


def with_barriers(city: City, layout: Layout) -> City:
    """Walks on a grid are 1.27 times the straight line on average, much as on real streets."""
    assert layout.land is not None
    places_km = np.vstack([city.tile_xy_km, city.stop_xy_km])
    block_km = city.tile_km / 2 / np.ceil(city.tile_km / 2 / _LONGEST_BLOCK_KM)
    low, high = np.floor(places_km.min(axis=0) / block_km) - 8, places_km.max(axis=0) / block_km + 9
    x_km, y_km = np.mgrid[low[0] : high[0], low[1] : high[1]] * block_km
    xy_km, node = (
        np.column_stack([x_km.ravel(), y_km.ravel()]),
        np.arange(x_km.size).reshape(x_km.shape),
    )
    pairs = (np.dstack([node[:-1], node[1:]]), np.dstack([node[:, :-1], node[:, 1:]]))
    ends, dry = np.vstack([pair.reshape(-1, 2) for pair in pairs]), layout.land(xy_km)
    ends = ends[dry[ends].all(axis=1) & layout.land(xy_km[ends].mean(axis=1))]
    banks = np.unique(ends)
    bridges = [
        banks[nearest(np.array(b, np.float64), xy_km[banks])[0]] for b in layout.bridges or ()
    ]
    every = np.vstack([ends, *bridges])
    network = Network(xy_km, every, np.ones(len(every), bool), np.arange(len(every)) < len(ends))

    on_foot = joins(network, places_km, farthest_leg_km(city.tile_km))
    off = stranded(city, np.where(np.isfinite(on_foot.leg_km), on_foot.piece, -1))
    on_foot = replace(on_foot, leg_km=np.where(off, np.inf, on_foot.leg_km))
    base = {
        "water": _shores(layout, xy_km[0], xy_km[-1]),
        "highways": [xy_km[bridge].round(3).tolist() for bridge in bridges],
    }
    hub = np.array(city.stops["hub"])
    places = (city.tile_xy_km, city.stop_xy_km, hub)
    return replace(city, streets=contract(network, on_foot, network, *places, city.tile_km, base))


def _shores(layout: Layout, low_km: Floats, high_km: Floats) -> list[list[list[float]]]:
    from scipy.ndimage import gaussian_filter

    assert layout.land is not None
    x_km, y_km = np.meshgrid(*np.linspace(low_km, high_km, 240).T)
    wet = ~layout.land(np.column_stack([x_km.ravel(), y_km.ravel()])).reshape(x_km.shape)
    smooth = np.pad(
        gaussian_filter(wet.astype(float), 1)[1:-1, 1:-1], 1
    )  # dry all round: rings close
    rings = contour_generator(x_km, y_km, smooth).lines(0.5)
    return [np.asarray(ring)[::2].round(2).tolist() for ring in rings]
