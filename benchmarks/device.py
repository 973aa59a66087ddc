"""Where a training step's time goes, on the device that you have.

python -m benchmarks.device LABELS [--device cuda] [--batch-size 4] [--workers 0] [--compile]
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch_geometric.loader import DataLoader

import learn
from benchmarks.tables import markdown
from learn.devices import torch_device
from learn.networks.compiling import compiling

STEPS = 30  # their median is given, so the few that compile do not count
PARTS = ("Making the batch", "Copying it", "Network, forward and back", "Optimiser")


def operations(step: Callable[[Any], None], batch: Any) -> int:
    """Tensor operations that no other one calls, views among them; and fused kernels."""
    with torch.profiler.profile(activities=[torch.profiler.ProfilerActivity.CPU]) as profile:
        step(batch)

    def is_operation(event: Any) -> bool:
        return event is not None and event.name.startswith(("aten::", "graph_", "triton_"))

    return sum(is_operation(e) and not is_operation(e.cpu_parent) for e in profile.events() or ())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels", type=Path)
    parser.add_argument("--device", default="auto")
    parser.add_argument("--batch-size", type=int, default=4)
    parser.add_argument("--workers", type=int, default=0)
    parser.add_argument("--compile", action="store_true")
    given = parser.parse_args()
    device = torch_device(given.device)
    dataset = learn.GraphDataset(given.labels)
    graphs = [dataset[i % len(dataset)] for i in range(given.batch_size * STEPS)]
    network = learn.LearnedScorer().network.to(device).train()
    optimizer = torch.optim.AdamW(network.parameters())

    def now() -> float:
        if device.type == "cuda":
            torch.cuda.synchronize(device)
        return time.perf_counter()

    def step(batch: Any) -> None:
        learn.score_loss(network(batch), batch).backward()

    def measured() -> list[str]:
        seconds = []
        batches = DataLoader(graphs, given.batch_size, num_workers=given.workers)
        marks = [now()]
        for batch in batches:
            marks.append(now())
            batch = batch.to(device)
            marks.append(now())
            step(batch)
            marks.append(now())
            optimizer.step()
            optimizer.zero_grad()
            marks.append(now())
            seconds.append(np.diff(marks))
            marks = marks[-1:]
        return [
            *(f"{1e3 * part:.1f}" for part in np.median(seconds, axis=0)),
            f"{operations(step, batch):,}",
        ]

    def gradient() -> torch.Tensor:
        """Of the first stage. In the second, any rounding error grows from round to round."""
        network.zero_grad()
        step(next(iter(DataLoader(graphs, given.batch_size))).to(device))
        weights = network.get_submodule("worth").parameters()
        return torch.cat([w.grad.flatten() for w in weights if w.grad is not None])

    columns = {"Eager": measured()}
    if given.compile:
        from torch._inductor import config

        with compiling(), config.patch({"cpp.enable_kernel_profile": True}):
            columns["Compiled"], compiled = measured(), gradient()
        eager = gradient()
        error = (compiled - eager).norm() / eager.norm()
        print(f"Relative difference of the first stage's gradients: {error:.0e}\n")
    labels = [*(f"{part}, ms" for part in PARTS), "Operations"]
    print(
        markdown(
            (f"A step on {device}", *columns), list(zip(labels, *columns.values(), strict=True))
        )
    )


if __name__ == "__main__":
    main()
