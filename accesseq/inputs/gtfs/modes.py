"""Route types, basic and extended, as the modes that users name."""

from collections.abc import Sequence

from accesseq.support.checks import check_choice

RAIL = ("tram", "metro", "train")
MODES = (*RAIL, "bus", "ferry", "cable", "other")

_BASIC = {0: "tram", 1: "metro", 2: "train", 3: "bus", 4: "ferry", 5: "tram", 6: "cable"}
_BASIC |= {7: "cable", 11: "bus", 12: "metro"}
_BY_HUNDRED = {1: "train", 2: "bus", 3: "train", 4: "metro", 5: "metro", 6: "metro", 7: "bus"}
_BY_HUNDRED |= {8: "bus", 9: "tram", 10: "ferry", 12: "ferry", 13: "cable", 14: "cable"}
# Extended types that are no everyday service for everyone: for vehicles, tourists, pupils or
# the disabled alone, on special days, in place of a closed line, or by air.
SPECIAL = "special"
_SUBTYPES = dict.fromkeys((104, 107, 110, 111, 112, 115, 205, 206, 207, 905, 1015, 1016), SPECIAL)
_SUBTYPES |= dict.fromkeys((707, 708, 709, 710, 712, 714, *range(1100, 1200)), SPECIAL)
_SUBTYPES |= {108: "other", 906: "other"}  # shuttles within an airport or a fair
_ALIASES = {"all": MODES, "rail": RAIL, "subway": ("metro",)}


def mode_of(route_type: int) -> str:
    return (
        _BASIC.get(route_type)
        or _SUBTYPES.get(route_type)
        or _BY_HUNDRED.get(route_type // 100, "other")
    )


def chosen_modes(
    given: str | int | Sequence[str | int] | None, key: str = "city.modes"
) -> tuple[str, ...]:
    """Mode names, `rail`, `all`, or GTFS route types, alone or in a list."""
    chosen: set[str] = set()
    for item in given if isinstance(given, list | tuple) and given else [given]:
        name = mode_of(item) if isinstance(item, int) else str(item or "all").casefold()
        check_choice(key, name, (*MODES, SPECIAL, *_ALIASES))
        chosen.update(_ALIASES.get(name, (name,)))
    return tuple(mode for mode in (*MODES, SPECIAL) if mode in chosen)
