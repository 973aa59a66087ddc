"""All feeds' routes as riders know them: one name each, whatever rows of routes.txt it has."""

import datetime as dt
from collections.abc import Collection, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from accesseq.city import FEED_COLUMNS
from accesseq.inputs.gtfs.feed import Feed
from accesseq.inputs.gtfs.stops import feed_names
from accesseq.inputs.gtfs.year import yearly_service
from accesseq.inputs.plane import great_circle_km
from accesseq.support.arrays import Floats

_ACROSS_THE_STREET_KM = 0.25


def named_routes(
    feeds: Sequence[Feed], modes: Collection[str], excluded: Collection[str], date: dt.date
) -> tuple[pd.DataFrame, list[list[str]]]:
    """The table of `City.routes`; and for each feed, the name of each trip's route."""
    parts = pd.concat(
        (
            _parts(feed, modes, excluded).assign(feed=name)
            for feed, name in zip(feeds, feed_names(feeds), strict=True)
        ),
        ignore_index=True,
    )
    whole = parts.groupby(["feed", "whole"], sort=False)
    routes = whole.first().assign(route_id=whole["route_id"].agg("; ".join)).reset_index()
    routes["route"] = _told_apart(routes)
    parts["route"] = routes["route"].to_numpy()[whole.ngroup()]
    names, years = [], []
    for feed, feed_name in zip(feeds, feed_names(feeds), strict=True):
        by_id = parts[parts["feed"] == feed_name].set_index("route_id")["route"]
        route = feed.trips["route_id"].map(by_id).fillna("").astype(str)
        year = yearly_service(feed, route, date.toordinal(), excluded)
        years.append(year.assign(leaves_clip=year.index.isin(route[~feed.wholly_near].unique())))
        names.append(route.tolist())
    routes = routes.join(pd.concat(years).astype(float).round(2), on="route", how="inner")
    return routes[list(FEED_COLUMNS["routes"])], names


def _parts(feed: Feed, modes: Collection[str], excluded: Collection[str]) -> pd.DataFrame:
    """The rows of routes.txt that are of use. `whole` is the same for the parts of one route.

    Those have one agency, name and kind of vehicle, and run along the same stops. Many publishers
    give each direction, branch or season a route_id of its own.
    """
    trips = feed.trips.iloc[np.unique(feed.services(modes, excluded)["trip"])]
    parts = trips.drop_duplicates("route_id").sort_values("route_id")
    parts["vehicle"] = parts["mode"].mask(parts["trolleybus"], "trolleybus")
    joined = DisjointSet(parts["route_id"])
    same = ["agency_id", "route_name", "vehicle"]
    namesakes = parts[parts.duplicated(same, keep=False)]
    route_of_call = trips["route_id"][trips["route_id"].isin(namesakes["route_id"])]
    calls = feed.calls[feed.calls["stop"] >= 0].join(route_of_call, on="trip", how="inner")
    lon_lat = feed.stops[["lon", "lat"]].to_numpy()
    places = {own: lon_lat[np.unique(stops)] for own, stops in calls.groupby("route_id")["stop"]}
    for _, ids in namesakes[namesakes["route_id"].isin(places)].groupby(same)["route_id"]:
        for one, other in combinations(ids, 2):
            if not joined.connected(one, other) and _run_together(places[one], places[other]):
                joined.merge(one, other)
    agencies = {own: feed.agency("agency_name", own) for own in parts["agency_id"].unique()}
    return parts[["route_id", "route_name", "long_name", "mode", "vehicle"]].assign(
        whole=[joined[own] for own in parts["route_id"]], agency=parts["agency_id"].map(agencies)
    )


def _run_together(lon_lat: Floats, others: Floats) -> bool:
    """Whether half of one's stops lie by the other's, and not only at one bus station."""
    near = great_circle_km(lon_lat[None], others[:, None]) < _ACROSS_THE_STREET_KM  # [own, others]
    common = lon_lat[near.any(axis=1)]
    is_spread = (great_circle_km(common[None], common[:, None]) > _ACROSS_THE_STREET_KM).any()
    return bool(is_spread and max(near.any(axis=0).mean(), near.any(axis=1).mean()) >= 0.5)


def _told_apart(routes: pd.DataFrame) -> "pd.Series[str]":
    """Namesakes get what tells them apart in brackets: by preference what a rider would see."""
    names = routes["route_name"].copy()
    routes = routes.assign(both=routes["feed"] + ":" + routes["route_id"])
    for _, own in routes[names.duplicated(keep=False)].groupby("route_name"):
        for column in ("both", "feed", "route_id", "long_name", "agency", "vehicle"):
            fits = ~own[column].duplicated(keep=False) & (own[column] != "")
            fits &= own[column] != own["route_name"]
            names.update((own["route_name"] + " (" + own[column] + ")")[fits])
    return names.mask(names.duplicated(keep=False), names + " (" + routes["both"] + ")")
