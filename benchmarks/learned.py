"""What the network costs: by the size of city, in a whole command, and in the data loader.

python -m benchmarks.learned [LABELS]
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import torch
from torch_geometric.loader import DataLoader

import accesseq
import learn
from accesseq import Areas, Settings
from accesseq.for_learning import Instance
from benchmarks.measuring import command_seconds, metropolis
from benchmarks.tables import markdown
from learn import model_file
from learn.graph import graph_of

DESIGNS = {"paper": Areas(), "free": Areas(tiles=[2, 4, 6], hubs=4)}
FREE = ("areas.tiles=[2,4,6]", "areas.hubs=4")


def cpu_seconds(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(3):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def by_size() -> None:
    network, rows = model_file.load(learn.LearnedScorer().path)[1], []

    def corrected(instance: Instance, fleet: int) -> None:
        with torch.inference_mode():
            network(graph_of(instance.state(fleet), instance.make_estimate(fleet), [])[0])

    for design, areas in DESIGNS.items():
        instances = {
            tiles: Instance.prepare(metropolis(tiles), Settings(areas=areas))
            for tiles in (500, 5000)
        }
        small, large = (
            cpu_seconds(partial(corrected, instance, n // 2)) for n, instance in instances.items()
        )
        rows.append((design, f"{small:.3f}", f"{large:.2f}", f"{large / small:.1f}"))
    print(
        markdown(("Features and network, CPU s", "500 tiles", "5,000 tiles", "Ratio"), rows),
        flush=True,
    )


def whole_commands() -> None:
    scorers, rows = ("estimated", "learned", "packed"), []
    for tiles in (500, 1000, 1500, 3000):
        city = ("city=synthetic", f"city.tiles={tiles}", "figures=false", *FREE)
        seconds = (command_seconds("plan", *city, f"scorer={scorer}", runs=2) for scorer in scorers)
        rows.append((f"{tiles:,}", *(f"{s:.1f}" for s in seconds)))
    print(markdown(("Whole command, free design, s; tiles", *scorers), rows), flush=True)


def loader(labels: Path) -> None:
    """A device that took no time at all would wait this long for each batch."""
    dataset, rows = learn.LabelDataset(labels), []
    network = model_file.load(learn.LearnedScorer().path)[1]
    for workers in (0, 2):
        batches = DataLoader(
            list(dataset) * 20, 8, num_workers=workers, persistent_workers=workers > 0
        )
        batch, start = next(iter(batches)), time.perf_counter()
        count = sum(1 for _ in batches)
        rows.append((workers, f"{1e3 * (time.perf_counter() - start) / count:.1f}"))
    step_s = cpu_seconds(lambda: learn.curve_loss(network(batch), batch).backward())
    print(markdown(("Workers", "Wait for a batch of 8 cases, ms"), rows))
    print(f"A step on that batch takes {1e3 * step_s:.0f} ms on one core.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels", nargs="?", type=Path)
    labels = parser.parse_args().labels
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)
    torch.set_num_threads(1)
    by_size()
    whole_commands()
    if labels:
        loader(labels)


if __name__ == "__main__":
    main()
