"""Stock networks trained by labels and then by reward, on the real test cities.

python -m benchmarks.reward FOLDER

The models are kept in FOLDER, and a stopped run goes on where it was.
"""

import argparse
import subprocess
import sys
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import accesseq
import learn
from accesseq.judging.verdict import geometric_mean
from benchmarks.tables import markdown

NETWORKS, SEEDS, DESIGNS = ("GraphSAGE", "MLP"), (0, 1, 2), ["paper", "free"]
CASES = ["dataset=paper", "demand.transit_share=0.124", "demand.beta_per_min=0.12", "areas.tiles=6"]
BY_LABELS = ["network=pyg", "features.extra=[through_nearest_hub]", "trainer.batch_size=8"]
BY_REWARD = ["loss=reward", "loss.plans_per_epoch=2000", "callbacks=none"]


def run(verb: str, out: Path, *keys: str) -> None:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "accesseq", verb, *keys, f"out={out}"], check=True)
    print(f"{out.name}: {time.perf_counter() - start:.0f} s", file=sys.stderr, flush=True)


def train(folder: Path, network: str, seed: int) -> None:
    labelled, rewarded = (folder / f"{network}-{how}-{seed}" for how in ("labels", "reward"))
    kept = [f"labels={folder / 'labels'}", f"trainer.cache={folder / 'kept'}"]
    usual = [f"seed={seed}", "trainer.validate_every=5"]
    run("train", labelled, *kept, *BY_LABELS, f"network.model={network}", *usual)
    run("train", rewarded, *BY_REWARD, *CASES, f"init={labelled}", *usual)


def qualities(scores: pd.DataFrame) -> list[float]:
    """The geometric mean in each design."""
    return list(scores.groupby("design")["share"].agg(geometric_mean)[DESIGNS])


def row(folder: Path, network: str, how: str) -> list[str]:
    scorers = [learn.LearnedScorer(folder / f"{network}-{how}-{seed}") for seed in SEEDS]
    judged = (accesseq.judge(own, cases="real", tiles_only=True) for own in scorers)
    by_design = np.transpose([qualities(scores) for scores in judged])
    return [f"{network}, by {how}", *(f"{q.mean():.3f} ± {np.ptp(q) / 2:.3f}" for q in by_design)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    run("label", folder / "labels", *CASES)
    for network, seed in product(NETWORKS, SEEDS):
        train(folder, network, seed)
    alphas = accesseq.judge("paper", cases="real", rivals=["paper_0", "paper_1", "paper_4"])
    best = alphas.groupby(["design", "case"], as_index=False)[["share"]].max()
    rows = [["The formula, at each case's best α", *(f"{q:.3f}" for q in qualities(best))]]
    rows += [row(folder, network, how) for network, how in product(NETWORKS, ("labels", "reward"))]
    print(markdown(("Score", *DESIGNS), rows))


if __name__ == "__main__":
    main()
