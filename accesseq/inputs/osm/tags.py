"""What OpenStreetMap's tags allow on foot and by bus."""

import math
import re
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
_CLOSED |= {"permit", "restricted", "use_sidepath"}
_OPEN = {"yes", "permissive", "designated", "destination"}
_FOOT = ("foot", "access")  # the most specific key first
_BUS = ("bus", "psv", "motor_vehicle", "vehicle", "access")
_CONTRAFLOW = ("busway", "busway:left", "busway:right", "psv", "bus")
KEYS = {*_FOOT, *_BUS, *_CONTRAFLOW, "highway", "motorroad", "sidewalk", "area", "tunnel"}
KEYS |= {"junction", "oneway", "oneway:bus", "oneway:psv", "natural", "waterway"}
KEYS |= {"service", "railway", "public_transport", "impassable", "smoothness", "bollard"}
# As the usual routers have it, any barrier but these stops a vehicle.
_LET_A_BUS_PASS = {"no", "entrance", "gate", "lift_gate", "swing_gate", "sliding_gate", "arch"}
_LET_A_BUS_PASS |= {"toll_booth", "border_control", "cattle_grid", "sally_port", "kerb", "coupure"}
_LET_A_BUS_PASS |= {"height_restrictor", "bus_trap", "sump_buster", "checkpoint"}
_STOP_A_WALKER = {"yes", "wall", "fence", "retaining_wall", "city_wall", "hedge"}
_MINIBUS_M = {"maxheight": 2.8, "maxwidth": 2.1, "width": 2.1}
_MINIBUS_M |= {f"{key}:physical": _MINIBUS_M[key] for key in ("maxheight", "maxwidth")}
KEYS |= set(_MINIBUS_M)


def way_use(tags: Tags) -> Use:
    kind, use = tags.get("highway", ""), Use(0)
    if not kind and "platform" in (tags.get("railway"), tags.get("public_transport")):
        kind = "platform"
    if tags.get("impassable") == "yes":
        return use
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
        usually = kind not in _PATHS and tags.get("service") != "emergency_access"
        driven = _allowed(tags, _BUS, usually) and kind != "steps"
    if driven and _fits_a_bus(tags) and tags.get("area") != "yes":
        use |= _directions(tags, kind)
    if (fast and not use & Use.FOOT) or tags.get("tunnel") == "yes":
        use |= Use.SEALED
    return use


def barred(tags: Tags) -> Use:
    """What cannot pass a node with these tags."""
    barrier, is_open = tags.get("barrier"), tags.get("access") in _OPEN
    use = Use(0) if _allowed(tags, _FOOT, is_open or barrier not in _STOP_A_WALKER) else Use.FOOT
    usually = is_open or barrier in _LET_A_BUS_PASS or tags.get("bollard") == "rising"
    passable = _allowed(tags, _BUS, usually) and _fits_a_bus(tags)
    return use if passable else use | Use.FORWARD | Use.BACKWARD


def _fits_a_bus(tags: Tags) -> bool:
    fits = all(_metres(tags[key]) >= least for key, least in _MINIBUS_M.items() if key in tags)
    return fits and tags.get("smoothness") != "impassable"


def _metres(text: str) -> float:
    """Of 2.5, 2,5 m, 8 ft or 8'6". Anything else, such as `default`, sets no limit."""
    text = text.strip().replace(",", ".")
    if feet := re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:'|ft) ?(?:(\d+) ?(?:\"|in|'')?)?", text):
        return 0.3048 * float(feet[1]) + 0.0254 * float(feet[2] or 0)
    metres = re.fullmatch(r"(\d+(?:\.\d+)?) ?m?", text)
    return (float(metres[1]) or math.inf) if metres else math.inf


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
