"""What the network is asked to get right."""

from dataclasses import dataclass, fields

import torch
from torch import Tensor
from torch.nn.functional import smooth_l1_loss
from torch_geometric.utils import scatter, softmax

from accesseq.support.checks import check_number
from learn.compat.tile_graph import Graph
from learn.compat.tile_network import Scores


@dataclass(frozen=True, kw_only=True)
class Loss:
    """The weights of four terms; conf/loss/both.yaml explains each."""

    lookahead: float = 0.5
    search: float = 0.5
    buses: float = 4.0
    worth: float = 4.0

    def __post_init__(self) -> None:
        for term in fields(self):
            check_number(f"loss.{term.name}", getattr(self, term.name), 0)

    def __call__(self, scores: Scores, batch: Graph) -> Tensor:
        graph, count = batch.area_graph(), len(batch.area_count)
        score = batch.area_means(scores.tile.float()) if scores.area is None else scores.area

        def largest(values: Tensor) -> Tensor:
            return torch.as_tensor(scatter(values.detach(), graph, reduce="max")[graph])

        # Areas nearly as good as the best share the credit; surplus is counted in buses.
        best = largest(batch.surplus).clamp(min=0)
        chosen = batch.target > 0
        by_lookahead = softmax(batch.surplus / (0.08 * best + 0.15), graph)
        by_search = softmax((batch.surplus / (0.3 * best + 0.3)).masked_fill(~chosen, -1e9), graph)
        teacher = self.lookahead * by_lookahead + self.search * by_search

        shifted = score - largest(score)
        log_chance = shifted - scatter(shifted.exp(), graph, reduce="sum").log()[graph]
        total = -(teacher * log_chance).sum()
        # The other heads matter where a teacher or the network itself would go.
        nearby = softmax(batch.surplus / (0.5 * best + 1), graph)
        attention = (teacher + nearby + log_chance.detach().exp()) / 3
        if scores.log_buses is not None:
            buses = torch.where(chosen & (self.search > 0), batch.target, batch.wanted)
            error = smooth_l1_loss(scores.log_buses, buses.log(), reduction="none", beta=0.2)
            total = total + self.buses * (attention * error).sum()
        if scores.worth is not None:
            error = smooth_l1_loss(
                scores.worth, (batch.surplus / 3).asinh(), reduction="none", beta=0.2
            )
            total = total + self.worth * (attention * error).sum()
        return torch.as_tensor(total / count)
