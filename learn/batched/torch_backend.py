"""`BatchEvaluator`'s torch back end: its cities on the device, and plans in chunks that fit."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad
from torch.nn.utils.rnn import pad_sequence

from accesseq.for_learning import NEVER_MIN, Instance, warn_of_unsettled
from learn.batched import feeders

_MOST_BYTES = {"gpu": 4e9, "cpu": 1e8}  # of a chunk; on a CPU, more is only slower
_SHARE_OF_GPU = 0.5  # of its free memory, at most
# At the peak of a sweep: for a served tile and each place, and for a zone's search for its n.
_BYTES_A_PAIR, _BYTES_A_ZONE = 100, 40_000


def why_not_torch(city: Instance) -> str | None:
    if city.has_doors:
        return "door-to-door zones (areas.service)"
    if city.settings.has_standards:
        return "standards (drt.max_wait_min, drt.min_headway_min or drt.enforce_capacity)"
    return None


class TorchBackend:
    def __init__(self, cities: Sequence[Instance], device: torch.device) -> None:
        def put(values: object) -> Tensor:
            return torch.tensor(np.asarray(values), dtype=torch.float32, device=device)

        def by_tile(name: str) -> Tensor:
            return pad_sequence([put(getattr(city, name)) for city in cities], batch_first=True)

        self._cities, self._device = cities, device
        self._cost_before = [city.cost(city.accessibility_before) for city in cities]
        self._sizes = np.array([len(city.share) for city in cities])
        self._minutes = [put(city.minutes) for city in cities]
        for minutes, size in zip(self._minutes, self._sizes.tolist(), strict=True):
            minutes.diagonal(dim1=1, dim2=2)[:, :size] = NEVER_MIN
        names = ("opportunities", "trips_per_h", "denominator_before", "accessibility_before")
        self._by_tile = torch.stack([by_tile(name) for name in names])
        self._terms = put([(city.beta_per_min, *city.time_weight[:2]) for city in cities])

        tiles = [torch.as_tensor(city.zones.tiles.padded(-1)) for city in cities]
        most = max(own.shape[1] for own in tiles)
        self._tiles = torch.cat([pad(own, (0, most - own.shape[1]), value=-1) for own in tiles])
        self._tiles = self._tiles.to(device)
        hubs = np.concatenate([city.area_hub + len(city.share) for city in cities])
        self._hub = torch.as_tensor(hubs, device=device)
        self._loops = put(np.concatenate([city.loops for city in cities]))
        self._first_area = torch.tensor([0, *map(len, tiles[:-1])], device=device).cumsum(0)

    def gains(self, city: Tensor, buses: Tensor) -> Tensor:
        """[B] of plans that have been checked; NaN for one that has not settled."""
        plan, area = buses.nonzero(as_tuple=True)
        rows = self._first_area[city[plan]] + area
        about = self._tiles[rows], self._hub[rows], self._loops[rows]
        zones, on_host = feeders.Zones(plan, *about, buses[plan, area].float()), city.cpu().numpy()
        gains = np.zeros(len(city))
        for plans in self._chunks(on_host, zones):
            gains[plans] = self._gains(plans, on_host[plans], zones, len(city))
        advice = "The core back end settles nearly every plan."
        warn_of_unsettled(np.flatnonzero(np.isnan(gains)).tolist(), advice)
        return torch.as_tensor(gains, device=self._device)

    def _chunks(self, city: np.ndarray, zones: feeders.Zones) -> Iterator[np.ndarray]:
        """Of the plans that serve anything, with cities of like size together."""
        held = (zones.tiles >= 0).sum(dim=1)
        tiles = torch.bincount(zones.plan, held.float(), len(city)).cpu().numpy()
        zone_count = torch.bincount(zones.plan, minlength=len(city)).cpu().numpy()
        places = np.array([self._minutes[own].shape[1] for own in city.tolist()])
        rest = np.lexsort((city, -places))
        rest, room = (
            rest[tiles[rest] > 0],
            _MOST_BYTES["cpu" if self._device.type == "cpu" else "gpu"],
        )
        if self._device.type == "cuda":
            free = torch.cuda.mem_get_info(self._device)[0] + torch.cuda.memory_reserved(
                self._device
            )
            room = min(room, _SHARE_OF_GPU * (free - torch.cuda.memory_allocated(self._device)))
        while len(rest):
            width, is_new = places[rest[0]], np.diff(city[rest], prepend=-1) != 0
            needed = _BYTES_A_PAIR * width * tiles[rest] + _BYTES_A_ZONE * zone_count[rest]
            needed += 16 * width**2 * is_new
            count = max(1, int(np.searchsorted(needed.cumsum(), room)))
            yield rest[:count]
            rest = rest[count:]

    def _gains(
        self, plans: np.ndarray, city: np.ndarray, zones: feeders.Zones, batch_size: int
    ) -> np.ndarray:
        """Of one chunk, whose plans are for `city`."""
        number = torch.full((batch_size,), -1, device=self._device)
        number[torch.as_tensor(plans, device=self._device)] = torch.arange(len(plans)).to(number)
        own = zones._replace(plan=number[zones.plan])
        cities, before = self._of_plans(city)
        rise, has_settled = feeders.settle(cities, own.part(own.plan >= 0))
        # The objective is the core's own, which is quick once the tiles are in order.
        order = (before + rise).masked_fill(~cities.is_tile, torch.inf).argsort(dim=1).cpu().numpy()
        rises, gains = rise.cpu().numpy(), np.full(len(plans), np.nan)
        for plan in has_settled.nonzero()[:, 0].tolist():
            instance, size = self._cities[city[plan]], self._sizes[city[plan]]
            after = instance.accessibility_before + rises[plan, :size]
            gains[plan] = self._cost_before[city[plan]] - instance.cost(after, order[plan, :size])
        return gains

    def _of_plans(self, city: np.ndarray) -> tuple[feeders.Cities, Tensor]:
        """With the accessibility [B, M] before."""
        distinct, row = np.unique(city, return_inverse=True)
        tables, size = [self._minutes[own] for own in distinct], int(self._sizes[city].max())
        width = max(own.shape[1] for own in tables)
        minutes = [pad(own, (0, width - own.shape[1]) * 2, value=NEVER_MIN) for own in tables]
        on_device, rows, sizes = (
            torch.as_tensor(own, device=self._device) for own in (city, row, self._sizes[city])
        )
        is_tile = torch.arange(size, device=self._device) < sizes[:, None]
        *by_tile, before = self._by_tile[:, on_device, :size]
        terms = self._terms[on_device].unbind(1)
        return feeders.Cities(torch.stack(minutes), rows, is_tile, *by_tile, *terms), before
