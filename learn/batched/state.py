"""A batch of plans in the making."""

from collections.abc import Sequence

import torch
from torch import Tensor

from accesseq.for_learning import Evaluator
from learn.batched.candidates import Candidates


class BatchState:
    """`PlanState` for B plans, with `width` areas. Plan b is for `city` [B], with `fleet` [B].

    Only the model can tell how many buses an area takes under the standards, so such a plan has a
    `PlanState` of its own on the host. Its areas must then be all of its city's candidates.
    """

    def __init__(
        self,
        evaluators: Sequence[Evaluator],
        candidates: Candidates,
        city: Tensor,
        fleet: Tensor,
        width: int,
    ) -> None:
        self._candidates, self.city, self.buses_left = candidates, city, fleet.clone()
        self.open = candidates.exists(city, width)  # [B, width]
        self.buses = torch.zeros_like(self.open, dtype=torch.long)
        self._on_host = {
            plan: evaluators[own].state(buses)
            for plan, (own, buses) in enumerate(zip(city.tolist(), fleet.tolist(), strict=True))
            if evaluators[own].settings.has_standards
        }

    @property
    def is_done(self) -> Tensor:
        """[B]"""
        is_spent = self.buses_left == 0
        return is_spent | ~self.open.any(dim=1) if self._on_host else is_spent

    def place(self, plan: Tensor, area: Tensor) -> None:
        """Give one bus to an open `area` of each `plan`, or what `PlanState.place` makes of it."""
        taken = self._taken(plan, area)
        had, is_taken = self.buses[plan, area], taken > 0
        if len(new := ((had == 0) & is_taken).nonzero()[:, 0]):
            owner, other = self._candidates.overlapping(self.city[plan[new]], area[new])
            self.open[plan[new[owner]], other] = False
        self.open[plan, area], self.buses[plan, area] = is_taken, had + taken
        self.buses_left.index_add_(0, plan, taken, alpha=-1)

    def _taken(self, plan: Tensor, area: Tensor) -> Tensor:
        if not self._on_host:
            return torch.ones_like(plan)
        states = map(self._on_host.get, plan.tolist())
        steps = zip(states, area.tolist(), strict=True)
        return plan.new_tensor([state.place(own) if state else 1 for state, own in steps])
