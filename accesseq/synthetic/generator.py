"""From a family's layout to a whole city: stops, timetables and residents."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from accesseq.city import COLUMNS, MAX_TILES, USUAL_DETOUR, City
from accesseq.errors import SettingError
from accesseq.model.areas import nearest
from accesseq.support.arrays import Floats
from accesseq.support.checks import check_choice, check_flag, check_number, check_whole
from accesseq.support.targets import locate
from accesseq.synthetic.families import FAMILIES, Layout
from accesseq.synthetic.groups import with_group
from accesseq.synthetic.town import town

_DWELL_MIN = 0.4


def synthetic_city(
    family: str = "radial",
    seed: int = 0,
    tiles: int = 300,
    name: str | None = None,
    *,
    tile_km: float = 1.0,
    detour: float = USUAL_DETOUR,
    group: bool = False,
) -> City:
    """An invented city. The same arguments give the same city.

    family: radial, grid, corridor, polycentric, coastal, river, town, or your own
        "module.function".
    seed: draws its lines and residents. Training uses those from 2**32 up.
    tiles: exactly how many it has.
    name: for reports; by default made of the family and the seed.
    tile_km: the side of a tile.
    detour: how much longer a walk or a drive is than the straight line.
    group: give it an invented group of residents, `carless`, for `focus`.
    """
    check_flag("city.group", group)
    if group:
        city = synthetic_city(family, seed, tiles, name, tile_km=tile_km, detour=detour)
        return with_group(city, np.random.default_rng([seed, *b"group"]))
    check_whole("city.seed", seed, 0)
    check_whole("city.tiles", tiles, 6, MAX_TILES)
    check_number("city.tile_km", tile_km, 0.1, 4)
    if "." not in str(family):
        check_choice("city.family", family, (*FAMILIES, "town"))
    name = name or f"{family}-{tiles}-{seed}"
    if family == "town":  # its residents are not drawn around its lines, as a city's are
        tables = town(np.random.default_rng([seed, *b"town"]), tiles, tile_km)
        return City(*tables, name, float(tile_km), detour=detour)
    draw = FAMILIES.get(family) or locate(family, "city.family")

    # The network grows until enough inhabited tiles lie within reach of it.
    radius_km = 0.2 * tile_km * tiles**0.5
    for _ in range(40):
        rng = np.random.default_rng([seed, *family.encode()])
        reach_km, empty_share = rng.uniform(3.5, 5.5), rng.choice([0.02, 0.08, 0.2, 0.5])
        layout_rng, service_rng, people_rng = rng.spawn(3)
        layout = draw(layout_rng, radius_km)
        stops, lines = _service(service_rng, layout, radius_km)
        stops_km = stops[["x_km", "y_km"]].to_numpy().copy()
        low, high = (
            np.floor((stops_km.min(axis=0) - reach_km) / tile_km),
            (stops_km.max(axis=0) + reach_km) / tile_km,
        )
        cells: Floats = (
            np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T.copy() * tile_km
        )
        hub_km = nearest(cells, stops_km)[1]
        within = (hub_km <= reach_km) & (layout.land(cells) if layout.land else True)
        cells, hub_km = cells[within], hub_km[within]
        density = _density(people_rng, layout, cells, hub_km, radius_km)
        # Thinly settled cells are the likeliest to be empty.
        luck = np.log(density) + people_rng.normal(0, 1.5, len(cells))
        lived_in = np.argsort(luck)[int(empty_share * len(cells)) :]
        if len(lived_in) >= tiles:
            break
        radius_km *= 1.12
    else:
        raise SettingError(f"city.family={family} leaves no room for city.tiles={tiles}.")

    kept = np.sort(lived_in[np.argsort(hub_km[lived_in], kind="stable")[:tiles]])
    mean_residents = np.exp(rng.uniform(np.log(1200), np.log(14_000))) * tile_km**2
    population = np.ceil(density[kept] / density[kept].mean() * mean_residents)
    table = pd.DataFrame({"x_km": cells[kept, 0], "y_km": cells[kept, 1], "population": population})
    city = City(table, stops, lines, name, float(tile_km), detour=detour)
    if layout.land is None or layout.bridges is None:
        return city

    from accesseq.synthetic.barriers import with_barriers

    return with_barriers(city, layout)


def _service(rng: Generator, layout: Layout, radius_km: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    spacing_km = rng.uniform(0.7, 1.7) * max(1, radius_km / 10) ** 0.7
    usual_headway_min = np.exp(rng.uniform(np.log(3), np.log(30)))
    stops: list[tuple[object, ...]] = []
    rows = []
    for number, track in enumerate(layout.tracks):
        track = np.asarray(track, dtype=np.float64)
        along_km = np.append(0, np.cumsum(np.hypot(*np.diff(track, axis=0).T)))
        hops = max(2, round(along_km[-1] / spacing_km))
        at_km = np.cumsum(np.append(0, rng.uniform(0.6, 1.4, hops)))
        at_km *= along_km[-1] / at_km[-1]
        line = chr(ord("A") + number % 26) * (number // 26 + 1)
        ring = np.allclose(track[0], track[-1])
        ids = [f"{line}{stop + 1}" for stop in range(hops + 1 - ring)]
        xy_km = (np.interp(at_km, along_km, axis).round(3) for axis in track.T)
        stops += zip(ids, *xy_km, strict=False)
        hop_min = 60 * np.diff(at_km) / (rng.uniform(28, 45) * spacing_km**0.4)
        if ring:  # two laps, the second without boarding
            ids, hop_min = [*ids, *ids, ids[0]], np.tile(hop_min, 2)
        headway_min = round(usual_headway_min * rng.lognormal(0, 0.4), 1)
        for way, order in (("out", 1), ("back", -1)):
            departure_min = np.append(0, np.cumsum(hop_min[::order] + _DWELL_MIN))
            arrival_min = (departure_min - _DWELL_MIN).clip(0)
            rows += [
                (
                    f"{line} {way}",
                    stop,
                    round(arrives, 2),
                    round(departs, 2),
                    headway_min,
                    i < hops,
                    True,
                )
                for i, (stop, arrives, departs) in enumerate(
                    zip(ids[::order], arrival_min, departure_min, strict=True)
                )
            ]
    return (
        pd.DataFrame(stops, columns=["stop_id", "x_km", "y_km"]),
        pd.DataFrame(rows, columns=list(COLUMNS["lines"])),
    )


def _density(
    rng: Generator, layout: Layout, cells: Floats, hub_km: Floats, radius_km: float
) -> Floats:
    """Falls away from the centres and the stops, in lumps both broad and of single tiles."""
    sprawl, lumps = rng.uniform(0.15, 0.7) * (radius_km + 4), rng.uniform(0.25, 1.5)
    field = np.full(len(cells), rng.uniform(0.005, 0.15))
    for x_km, y_km, weight in layout.centres:
        field += weight * np.exp(-np.hypot(*(cells - [x_km, y_km]).T) / (sprawl * weight**0.7))
    waves = (
        np.cos(cells @ rng.normal(0, 0.6, (2, 24)) + rng.uniform(0, 7, 24)).sum(axis=1) / 12**0.5
    )
    noise = lumps * (waves + 0.7 * rng.normal(size=len(cells))) * (0.6 + hub_km / 4)
    density = field * np.exp(noise - hub_km * rng.uniform(0.05, 0.5) - lumps * hub_km / 3)
    return np.asarray(density / (1 + density / np.quantile(density, 0.97)))  # towers have limits
