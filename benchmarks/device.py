"""Where a training step's time goes, on the device that you have.

python -m benchmarks.device LABELS [--device cuda] [--batch-size 4] [--workers 0] [--compile]
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from torch_geometric.loader import DataLoader

import learn
from benchmarks.tables import markdown
from learn.devices import torch_device
from learn.networks.compiling import compiling

STEPS, UNTIMED = 30, 3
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
    graphs = [dataset[i % len(dataset)] for i in range(given.batch_size * (STEPS + UNTIMED))]
    network = learn.LearnedScorer().network.to(device).train()
    optimizer = torch.optim.AdamW(network.parameters())

    def now() -> float:
        if device.type == "cuda":
            torch.cuda.synchronize(device)
        return time.perf_counter()

    def step(batch: Any) -> None:
        learn.score_loss(network(batch), batch).backward()

    def measured() -> list[str]:
        seconds: Counter[str] = Counter()
        batches = DataLoader(graphs, given.batch_size, num_workers=given.workers)
        marks = [now()]
        for number, batch in enumerate(batches):
            marks.append(now())
            batch = batch.to(device)
            marks.append(now())
            step(batch)
            marks.append(now())
            optimizer.step()
            optimizer.zero_grad()
            marks.append(now())
            if number >= UNTIMED:
                seconds.update({part: marks[i + 1] - marks[i] for i, part in enumerate(PARTS)})
            marks = marks[-1:]
        return [
            *(f"{1e3 * seconds[part] / STEPS:.1f}" for part in PARTS),
            f"{operations(step, batch):,}",
        ]

    def gradient() -> torch.Tensor:
        network.zero_grad()
        step(next(iter(DataLoader(graphs, given.batch_size))).to(device))
        return torch.cat([w.grad.flatten() for w in network.parameters() if w.grad is not None])

    columns = {"Eager": measured()}
    if given.compile:
        from torch._inductor import config

        with compiling(), config.patch({"cpp.enable_kernel_profile": True}):
            columns["Compiled"], compiled = measured(), gradient()
        eager = gradient()
        print(f"The gradients differ by {(compiled - eager).norm() / eager.norm():.3%}.\n")
    labels = [*(f"{part}, ms" for part in PARTS), "Operations"]
    print(
        markdown(
            (f"A step on {device}", *columns), list(zip(labels, *columns.values(), strict=True))
        )
    )


if __name__ == "__main__":
    main()
