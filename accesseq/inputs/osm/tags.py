"""What OpenStreetMap's tags allow on foot and by bus."""

from collections.abc import Mapping, Sequence
from enum import IntFlag

Tags = Mapping[str, str]


class Use(IntFlag):
    FOOT = 1
    FORWARD = 2  # by bus, in the order of the way's nodes
    BACKWARD = 4
    SEALED = 8  # nobody gets on or off along it


_MOTORWAYS = {"motorway", "motorway_link"}
_ROADS = {"trunk", "primary", "secondary", "tertiary"}
_ROADS |= {f"{road}_link" for road in _ROADS}
_ROADS |= {"unclassified", "residential", "living_street", "road", "service"}
_BUS_ONLY = {"busway", "bus_guideway"}
_PATHS = {"footway", "pedestrian", "path", "steps", "track", "cycleway", "bridleway", "corridor"}
_PATHS |= {"platform", "elevator", "crossing"}
_CLOSED = {"no", "private", "agricultural", "forestry", "military", "emergency", "delivery"}
_CLOSED |= {"permit", "use_sidepath"}
_FOOT = ("foot", "access")  # the most specific key first
_BUS = ("bus", "psv", "motor_vehicle", "vehicle", "access")
_CONTRAFLOW = ("busway", "busway:left", "busway:right", "psv", "bus")
KEYS = {*_FOOT, *_BUS, *_CONTRAFLOW, "highway", "motorroad", "sidewalk", "area", "tunnel"}
KEYS |= {"junction", "oneway", "oneway:bus", "oneway:psv", "natural", "waterway"}
_STOP_A_BUS = {"bollard", "block", "jersey_barrier", "cycle_barrier", "kissing_gate", "stile"}
_STOP_A_BUS |= {"turnstile", "planter", "motorcycle_barrier"}


def way_use(tags: Tags) -> Use:
    kind, use = tags.get("highway", ""), Use(0)
    if (
        kind not in _MOTORWAYS
        and kind not in _ROADS
        and kind not in _PATHS
        and kind not in _BUS_ONLY
    ):
        return use
    fast = kind in _MOTORWAYS or tags.get("motorroad") == "yes"
    pavement = tags.get("sidewalk") in ("both", "left", "right", "yes")
    if _allowed(tags, _FOOT, pavement or not (fast or kind in _BUS_ONLY)):
        use |= Use.FOOT
    if kind in _BUS_ONLY:
        driven = _allowed(tags, _BUS[:2], True)
    else:
        driven = _allowed(tags, _BUS, kind not in _PATHS) and kind != "steps"
    if driven and tags.get("area") != "yes":
        use |= _directions(tags, kind)
    if (fast and not use & Use.FOOT) or tags.get("tunnel") == "yes":
        use |= Use.SEALED
    return use


def barred(tags: Tags) -> Use:
    """What cannot pass a node with these tags."""
    use = Use(0) if _allowed(tags, _FOOT, True) else Use.FOOT
    passable = _allowed(tags, _BUS, tags.get("barrier") not in _STOP_A_BUS)
    return use if passable else use | Use.FORWARD | Use.BACKWARD


def _allowed(tags: Tags, keys: Sequence[str], usually: bool) -> bool:
    for key in keys:
        if (value := tags.get(key)) and value != "unknown":
            is_open = not set(value.split(";")) <= _CLOSED
            # access=yes opens no footpath to buses, and no motorway to walkers.
            return is_open and (usually or key != "access")
    return usually


def _directions(tags: Tags, kind: str) -> Use:
    both = Use.FORWARD | Use.BACKWARD
    if any(tags.get(key, "").startswith("opposite") for key in _CONTRAFLOW):
        return both
    implied = kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
    rule = tags.get("oneway:bus") or tags.get("oneway:psv") or tags.get("oneway")
    if rule in ("yes", "true", "1") or (rule is None and implied):
        return Use.FORWARD
    if rule in ("-1", "reverse"):
        return Use.BACKWARD
    return Use(0) if rule == "reversible" else both


def drawn_as(tags: Tags) -> str | None:
    """The layer of the base map that a way or relation belongs to."""
    if tags.get("natural") == "water" or tags.get("waterway") in ("riverbank", "dock"):
        return "water"
    if tags.get("natural") == "coastline":
        return "coast"
    if tags.get("waterway") in ("river", "canal") and "tunnel" not in tags:
        return "rivers"
    return {
        "motorway": "highways",
        "trunk": "highways",
        "primary": "roads",
        "secondary": "roads",
    }.get(tags.get("highway", ""))
