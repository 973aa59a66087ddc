"""What the device that you have does for training and planning, in one table.

python -m benchmarks.device LABELS [--recipe FULL_LABELS] [--compile]

LABELS are those of dataset=small. With --recipe, `experiment=gpu` is run on those of dataset=full.
Each training is a whole `accesseq train`, on a GPU if there is one.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import torch
from safetensors.torch import load_file

import accesseq
import learn
from benchmarks.tables import markdown
from learn.data import label_file
from learn.training.validation import ValidationCases

Row = tuple[str, str]
NETWORKS = {"Our network": "network=default", "GraphSAGE": "network=pyg"}
ON_GPU = torch.cuda.is_available()
# A small data set is gone through many times, so that a step of each kind has its usual share.
COPIES = 16 if ON_GPU else 1


class Trainings:
    def __init__(self, labels: Path, folder: Path) -> None:
        self.folder, self.labels = folder, folder / "labels"
        for path in label_file.find(labels):
            is_training = label_file.read_about(path)["split"] == "train"
            for copy in range(COPIES if is_training else 1):
                (self.labels / str(copy)).mkdir(parents=True, exist_ok=True)
                (self.labels / str(copy) / path.name).symlink_to(path.resolve())

    def command(self, name: str, *keys: str) -> list[str]:
        usual = [f"labels={self.labels}", f"trainer.cache={self.folder / 'kept'}", "callbacks=none"]
        usual += ["trainer.batch_size=32", "trainer.max_epochs=4", f"out={self.folder / name}"]
        return [sys.executable, "-m", "accesseq", "train", *usual, *keys]

    def run(self, name: str, *keys: str) -> str:
        """What it said of a fallback, if anything."""
        done = subprocess.run(self.command(name, *keys), capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        return " (not replayed!)" if "replayed" in done.stderr else ""

    def graphs_per_s(self, name: str, *keys: str) -> str:
        """In the median epoch after the first, which records or compiles."""
        note = self.run(name, *keys, "trainer.validate_every=4")
        rates = pd.read_csv(self.folder / name / "curves.csv")["graphs_per_s"]
        return f"{rates[1:].median():,.0f}{note}"

    def agree(self, first: str, second: str) -> str:
        one, other = (load_file(self.folder / own / "model.safetensors") for own in (first, second))
        return "yes" if all(one[name].equal(other[name]) for name in one) else "NO"


def speeds(trainings: Trainings, compiled: bool) -> Iterator[Row]:
    steps = {"plain": "trainer.replay=false", "replayed": "trainer.replay=true"}
    for network, key in NETWORKS.items():
        for step, how in steps.items():
            rate = trainings.graphs_per_s(f"{key[8:]}-{step}", key, how)
            yield f"{network}, {step}: graphs a second at batch 32", rate
    if compiled:
        rate = trainings.graphs_per_s("compiled", "trainer.compile=true", "trainer.replay=false")
        yield "Our network, compiled: graphs a second at batch 32", rate


def repeats(trainings: Trainings) -> Iterator[Row]:
    key = "trainer.deterministic=true"
    note = trainings.run("first", key) + trainings.run("second", key)
    yield "Two deterministic runs have the same weights", trainings.agree("first", "second") + note
    process = subprocess.Popen(trainings.command("killed", key), stdout=subprocess.DEVNULL)
    latest = trainings.folder / "killed/checkpoints/latest.ckpt"
    while not latest.exists() and process.poll() is None:
        time.sleep(0.01)
    process.kill()
    note = "" if process.wait() else " (it had ended before the kill)"
    trainings.run("killed", key)
    yield "A killed run resumes to those weights", trainings.agree("first", "killed") + note


def recipe(labels: Path, out: Path) -> Iterator[Row]:
    start, words = time.perf_counter(), ["experiment=gpu", f"labels={labels}", f"out={out}"]
    subprocess.run([sys.executable, "-m", "accesseq", "train", *words], check=True)
    yield "The GPU recipe: seconds from labels to model", f"{time.perf_counter() - start:.0f}"
    paths = [p for p in label_file.find(labels) if label_file.read_about(p)["split"] != "train"]
    cases = ValidationCases(paths)
    own, shipped = (cases.quality(learn.LearnedScorer(model)) for model in (out, None))
    yield "Its validation quality, and the shipped model's", f"{own:.3f}, {shipped:.3f}"


def planning() -> Iterator[Row]:
    free = accesseq.Settings(areas=accesseq.Areas(tiles=[2, 4, 6], hubs=4))
    for tiles in (300, 1000, 3000):
        city, seconds = accesseq.synthetic_city("radial", 1, tiles), {}
        for device in ("cpu", "cuda", "auto") * 2:  # the first of each warms up
            result = accesseq.plan(city, scorer=learn.LearnedScorer(device=device), settings=free)
            seconds[device] = round(result.seconds["plan"], 2)
        yield f"Seconds to plan {tiles:,} tiles in the free design", json.dumps(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels", type=Path)
    parser.add_argument("--recipe", type=Path)
    parser.add_argument("--compile", action="store_true")
    given, rows = parser.parse_args(), list[Row]()
    with tempfile.TemporaryDirectory() as folder:
        trainings = Trainings(given.labels, Path(folder))
        parts = [speeds(trainings, given.compile), repeats(trainings)]
        if given.recipe:
            parts.append(recipe(given.recipe, Path(folder, "recipe")))
        if ON_GPU:
            parts.append(planning())
        for row in (row for part in parts for row in part):
            print(*row, sep=": ", file=sys.stderr, flush=True)
            rows.append(row)
    print(markdown(("", torch.cuda.get_device_name() if ON_GPU else "The CPU"), rows))


if __name__ == "__main__":
    main()
