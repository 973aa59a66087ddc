"""Many plans of many cities: tensors in, and tensors out."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

from accesseq.errors import InputError, SettingError
from accesseq.for_learning import (
    MAX_FLEET,
    Evaluator,
    Instance,
    check_plans,
    default_fleet,
    settled_gains,
)
from accesseq.support.checks import check_choice, check_flag, check_number
from accesseq.support.cores import job_cores
from learn.batched.candidates import Candidates
from learn.batched.greedy import BatchGreedy, Plans
from learn.batched.torch_backend import TorchBackend, why_not_torch
from learn.devices import one_thread, torch_device

# In the time that a GPU takes to launch the operations of one chunk, a core settles so many plans.
_GPU_PAYS_FROM_PLANS_A_CORE = 16


class BatchEvaluator:
    """Settles plans for C cities. `city` [B] says which of them each of B plans is for.

    A plan has the buses of each of its city's candidates, and then zeros up to `max_areas`.

    evaluators: an `accesseq.Evaluator` for each city. Their settings and objectives may differ.
    device: of the results: "cpu", "cuda", "cuda:N", or "auto" for a GPU if there is one.
    backend: "core" is `Evaluator` on all cores. "torch" runs on the device, and knows feeders
        without standards. "auto" takes it where it applies, on a GPU, for a batch large enough.
    """

    def __init__(
        self,
        evaluators: Evaluator | Sequence[Evaluator],
        device: str | torch.device = "auto",
        backend: str = "auto",
    ) -> None:
        given: list[Any] = [*evaluators] if isinstance(evaluators, Sequence) else [evaluators]
        if not given or not all(isinstance(own, Evaluator) for own in given):
            raise SettingError("evaluators must be a list of one or more accesseq.Evaluator.")
        check_choice("backend", backend, ("auto", "core", "torch"))
        self.evaluators: list[Evaluator] = given
        self.device, self.backend = torch_device(device, "device"), backend
        self._cities = [Instance.of(own) for own in given]
        self.max_areas = max(len(city.zones) for city in self._cities)
        self.max_tiles = max(len(city.share) for city in self._cities)
        reasons = [why_not_torch(city) for city in self._cities]
        self._suits_torch = torch.tensor([own is None for own in reasons], device=self.device)
        for number, reason in enumerate(reasons if backend == "torch" else ()):
            if reason:
                raise SettingError(
                    f"backend=torch knows no {reason}, which evaluator {number} has. Use "
                    "backend=core or auto."
                )

    def gains(self, city: Any, buses: Any, repair: bool = False) -> Tensor:
        """[B] as `Evaluator.gains` gives them, in float64, for `buses` [B, `max_areas`].

        A plan that has not settled has NaN, and a warning names its row.
        """
        check_flag("repair", repair)
        city = self.checked_cities(city)
        buses = self._with_rows("buses", buses, len(city), self.max_areas).detach()
        if self._takes_torch(city):
            if not self._are_plans(city, buses):
                self._checked_on_host(city, buses)
            with torch.autocast(self.device.type, enabled=False):
                return self._torch.gains(city, buses)
        gains = settled_gains(self._checked_on_host(city, buses), repair)
        return torch.as_tensor(gains, device=self.device)

    def allocate(
        self,
        city: Any,
        tile_scores: Any,
        fleet: Any = None,
        noise: float = 0.0,
        generator: torch.Generator | None = None,
    ) -> Plans:
        """Algorithm 1 for `tile_scores` [B, `max_tiles`]. Returns `buses` and `log_chance` [B].

        Each bus goes to the open area with the highest score: the mean of its tiles' scores, less
        log(1 + its buses a tile). That is how a network plans with `tiles_only` and one pass.

        fleet: one number or [B]; by default each city's own.
        noise: the scale of Gumbel noise on the areas' scores, drawn anew for each bus.
            `log_chance` is that of the choices made, and has a gradient in `tile_scores`.
        generator: of the noise, on the device.
        """
        check_number("noise", noise, 0)
        city = self.checked_cities(city)
        scores = self._with_rows("tile_scores", tile_scores, len(city), self.max_tiles)
        is_tile = torch.arange(self.max_tiles, device=self.device) < self._sizes[city, None]
        for row in (is_tile & ~scores.isfinite()).nonzero()[:1, 0].tolist():
            raise InputError(f"Row {row} of tile_scores has a score that is NaN or infinite.")
        scores = scores if scores.is_floating_point() else scores.float()
        if not len(city):
            return Plans(city.new_zeros(0, self.max_areas), scores.sum(dim=1))
        with one_thread():  # its steps are small, and on a busy CPU threads wait for one another
            return self._greedy(city, scores, self.checked_fleets(city, fleet), noise, generator)

    def checked_cities(self, city: Any) -> Tensor:
        """[B] on the device."""
        return self._whole("city", city, len(self.evaluators) - 1)

    def checked_fleets(self, city: Tensor, fleet: Any) -> Tensor:
        """[B] on the device."""
        if fleet is None:
            return self._usual_fleets[city]
        fleets = self._tensor("fleet", fleet)
        fleets = self._whole(
            "fleet", fleets if fleets.dim() else fleets.repeat(len(city)), MAX_FLEET
        )
        if len(fleets) != len(city):
            raise InputError(f"fleet has {len(fleets)} numbers; give one, or {len(city)}.")
        return fleets

    @cached_property
    def candidates(self) -> Candidates:
        return Candidates(self._cities, self.device)

    @cached_property
    def _greedy(self) -> BatchGreedy:
        return BatchGreedy(self.evaluators, self.device)

    @cached_property
    def _torch(self) -> TorchBackend:
        return TorchBackend(self._cities, self.device)

    @cached_property
    def _sizes(self) -> Tensor:
        return torch.tensor([len(city.share) for city in self._cities], device=self.device)

    @cached_property
    def _usual_fleets(self) -> Tensor:
        return torch.tensor([default_fleet(own.city) for own in self._cities], device=self.device)

    def _takes_torch(self, city: Tensor) -> bool:
        if self.backend != "auto":
            return self.backend == "torch"
        pays = self.device.type == "cuda" and len(city) >= _GPU_PAYS_FROM_PLANS_A_CORE * job_cores()
        return pays and bool(self._suits_torch[city].all())

    def _tensor(self, name: str, given: Any) -> Tensor:
        try:
            values = given if isinstance(given, Tensor) else torch.tensor(np.asarray(given))
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} must be a tensor or an array of numbers.") from error
        return values.to(self.device)

    def _whole(self, name: str, given: Any, most: int) -> Tensor:
        values = self._tensor(name, given)
        if values.dim() != 1:
            raise InputError(
                f"{name} has shape {tuple(values.shape)}; give a number for each plan."
            )
        for row in _unless_whole(values, most).nonzero()[:1, 0].tolist():
            raise InputError(
                f"Row {row} of {name} is {values[row].item():.12g}, but must be a whole number "
                f"from 0 to {most:,}."
            )
        return values.long()

    def _with_rows(self, name: str, given: Any, rows: int, columns: int) -> Tensor:
        values = self._tensor(name, given)
        if values.shape != (rows, columns):
            raise InputError(
                f"{name} has shape {tuple(values.shape)}, but must be ({rows}, {columns}): a row "
                "for each number in city, filled up with zeros to that of the largest city."
            )
        return values

    def _are_plans(self, city: Tensor, buses: Tensor) -> bool:
        """The quick check, on the device."""
        plan, area = buses.nonzero(as_tuple=True)
        is_wrong = _unless_whole(buses[plan, area], MAX_FLEET)
        if (is_wrong | (area >= self.candidates.count[city[plan]])).any():
            return False
        return not self.candidates.share_a_cell(plan, city[plan], area)

    def _checked_on_host(self, city: Tensor, buses: Tensor) -> list[tuple[Evaluator, np.ndarray]]:
        numbers = city.cpu().numpy()
        given = (buses.double() if buses.is_floating_point() else buses).cpu().numpy()
        for number in np.unique(numbers).tolist():
            rows, zones = np.flatnonzero(numbers == number), self._cities[number].zones
            for row, beyond in np.argwhere(given[rows, len(zones) :] != 0)[:1]:
                raise InputError(
                    f"Row {rows[row]} of buses serves candidate {len(zones) + beyond}, but its "
                    f"city, number {number}, has only {len(zones):,}."
                )
            check_plans(given[rows, : len(zones)], zones, rows)
        plans = zip(numbers.tolist(), given.astype(np.int64, copy=False), strict=True)
        return [(self.evaluators[own], plan[: len(self._cities[own].zones)]) for own, plan in plans]


def _unless_whole(values: Tensor, most: int) -> Tensor:
    """True for each value that is no whole number from 0 to `most`."""
    exact = values.double()
    return ~((exact >= 0) & (exact <= most) & (exact == exact.round()))
