"""Places whose streets lead to no other part of the city, on foot or by any line."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from accesseq.city import City
from accesseq.model.rides import rides
from accesseq.support.arrays import Bools, Ints


def stranded(city: City, piece: Ints) -> Bools:
    """[M + S], given each tile's and stop's piece of street (-1 where it is on none).

    A bank that only a railway crosses to is not stranded: its residents really cannot walk over.
    """
    size, hops = len(city.tiles), rides(city)
    pieces, number = np.unique(piece, return_inverse=True)
    ends = (number[size + hops.origin], number[size + hops.destination])
    links = coo_array((np.ones(len(hops.origin), bool), ends), shape=(len(pieces),) * 2)
    part = connected_components(links, connection="strong")[1][number]
    residents = np.bincount(
        part[:size], city.tiles["population"] * (piece[:size] >= 0), len(pieces)
    )
    return np.asarray((part != np.argmax(residents)) & (piece >= 0))
