"""Where a training step's time goes, on the device that you have.

python -m benchmarks.device LABELS [--device cuda] [--batch-size 4] [--workers 0]
"""

import argparse
import time
from collections import Counter
from itertools import islice
from pathlib import Path

import torch
from torch_geometric.loader import DataLoader

import learn
from benchmarks.tables import markdown
from learn.devices import torch_device

STEPS, UNTIMED = 30, 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels", type=Path)
    parser.add_argument("--device", default="auto")
    parser.add_argument("--batch-size", type=int, default=4)
    parser.add_argument("--workers", type=int, default=0)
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

    seconds: Counter[str] = Counter()
    batches = DataLoader(graphs, given.batch_size, num_workers=given.workers)
    marks = [now()]
    for step, batch in enumerate(islice(batches, STEPS + UNTIMED)):
        marks.append(now())
        on_device = batch.to(device)
        marks.append(now())
        learn.score_loss(network(on_device), on_device).backward()
        marks.append(now())
        optimizer.step()
        optimizer.zero_grad()
        marks.append(now())
        parts = ("making the batch", "copying it", "network, forward and back", "optimiser")
        if step >= UNTIMED:
            seconds.update({part: marks[i + 1] - marks[i] for i, part in enumerate(parts)})
        marks = marks[-1:]
    rows = [(p, f"{1e3 * s / STEPS:.1f}", f"{s / seconds.total():.0%}") for p, s in seconds.items()]
    print(markdown((f"A step on {device}", "ms", "Share"), rows))


if __name__ == "__main__":
    main()
