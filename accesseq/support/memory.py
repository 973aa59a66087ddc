"""Refuse a city that would not fit in memory, before any work is done on it."""

import sys
from pathlib import Path

import psutil

from accesseq.errors import SettingError

_GB = 1e9


def require_memory(tiles: int, hubs: int, with_van_km: bool = False) -> None:
    """Travel times are three float32 matrices over the tiles and hubs; the rest grows linearly.

    Vans' drives are two more, and are found in float64.
    """
    needed = (28 if with_van_km else 12) * (tiles + hubs) ** 2 + 4_000 * tiles
    at_hand = available_bytes()
    if needed > at_hand:
        raise SettingError(
            f"{tiles:,} tiles need about {needed / _GB:.1f} GB of memory, and {at_hand / _GB:.1f} "
            "GB is free. Raise city.tile_km (twice the side needs a sixteenth of the memory), "
            "or shrink the study area with city.radius_km or city.clip (if synthetic, city.tiles)."
        )


def available_bytes() -> float:
    """The least of free memory, a container's or cluster job's allowance, and `ulimit -v`."""
    limits = [float(psutil.virtual_memory().available)]
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        address_space = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space - used.vms)
        limits += [limit - used.rss for limit in _cgroup_limits()]
    return min(limits)


def _cgroup_limits() -> list[int]:
    root, membership = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
    files = []
    for line in membership.read_text().splitlines() if membership.exists() else []:
        group = Path(line.split(":", 2)[-1].lstrip("/"))
        for folder in (group, *group.parents):
            files += [
                root / folder / "memory.max",
                root / "memory" / folder / "memory.limit_in_bytes",
            ]
    texts = [file.read_text().strip() for file in files if file.is_file()]
    return [int(text) for text in texts if text.isdigit()]
