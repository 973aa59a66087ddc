"""Labels from two teachers: lookahead's verdict on every area, and the searched allocation."""

import warnings
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from accesseq.errors import AccesseqWarning, SettingError
from accesseq.lab import Lab, LookaheadScorer, Outlook, Scorer, pack
from accesseq.settings import Settings
from accesseq.support.arrays import Ints
from accesseq.support.checks import check_whole
from accesseq.support.progress import progress
from accesseq.support.storage import PathLike, digest, sha256
from accesseq.support.targets import own_code
from learn import label_file
from learn.dataset import Case, Dataset
from learn.label_file import Labels

Visit = tuple[Ints, bool]  # an allocation so far, and whether it is part of the best one


def label(
    dataset: Dataset,
    out: PathLike,
    *,
    settings: Settings | None = None,
    objective: str = "atkinson",
    seed: int = 0,
    shard: int = 0,
    shards: int = 1,
) -> list[Path]:
    """Write one file per case into `out`, skipping those that are there. Returns this shard's."""
    check_whole("seed", seed, 0)
    check_whole("shards", shards, 1)
    check_whole("shard", shard, 0, shards - 1)
    settings = settings or Settings()
    student = None
    # What decides a file's content. How many cases there are does not, so a dataset can grow.
    recipe = {k: v for k, v in asdict(dataset).items() if not k.endswith(("_synthetic", "_cities"))}
    recipe |= {"variants": None, "settings": asdict(settings), "objective": objective}
    recipe |= own_code(dataset.families)
    if dataset.model is not None:
        from learn.scorers import LearnedScorer

        student = LearnedScorer(dataset.model, device="cpu")
        recipe["model"] = sha256(student.path)

    cases = dataset.cases(seed)[shard::shards]
    paths = [Path(out) / f"{case.name}{label_file.SUFFIX}" for case in cases]
    for path in filter(Path.exists, paths):
        if label_file.read_about(path)["recipe"] != digest(recipe):
            raise SettingError(f"{path} was labelled with other settings. Choose another out.")
    with progress("Labelling", len(cases)) as advance, warnings.catch_warnings():
        warnings.simplefilter("ignore", AccesseqWarning)  # cases are odd on purpose
        for case, path in zip(cases, paths, strict=True):
            if not path.exists():
                labels = _label_case(dataset, case, settings, objective, student)
                labels.about["recipe"] = digest(recipe)
                label_file.save(labels, path)
            advance(1)
    return paths


def _label_case(
    dataset: Dataset, case: Case, base: Settings, objective: str, student: Scorer | None
) -> Labels:
    city, settings, fleet = dataset.draw(case, base)
    try:
        lab = Lab.prepare(city, settings, objective)
    except SettingError:  # a scattered city may have no whole window
        lab = Lab.prepare(city, settings := replace(settings, areas=base.areas), objective)
    rng = case.rng().spawn(1)[0]
    path = _turning_points(lab, fleet, LookaheadScorer())
    best = lab.searched(path[-1], dataset.search_rounds)
    if student is not None:
        path = _turning_points(lab, fleet, student)

    from_best = dataset.states * (1 if student else 2) // 3
    own = rng.permutation(np.arange(1, len(path) - 1))[: dataset.states - 1 - from_best]
    visits: list[Visit] = [(0 * best, True), *((path[place], False) for place in own)]
    verdicts = [_verdict(lab, best, visit, rng) for visit in visits]
    first_surplus = verdicts[0][2]
    while len(verdicts) < dataset.states:
        verdicts.append(_verdict(lab, best, (_part_of(best, first_surplus, rng), True), rng))

    about = {"split": case.split, "source": Path(case.source).name, "real": case.real}
    about |= {"objective": objective, "fleet": fleet}
    about["best_gain"] = lab.gain(best)
    return Labels(city, settings, about, best, *map(np.array, zip(*verdicts, strict=True)))


def _turning_points(lab: Lab, fleet: int, scorer: Scorer) -> list[Ints]:
    """The allocation each time that the scorer moves on to another area, and at the end."""
    state, points, previous = lab.state(fleet), [], -1
    for area in lab.steps(state, scorer):
        if area != previous:
            points.append(state.buses.copy())
            points[-1][area] -= 1
        previous = area
    return [*points, state.buses.copy()]


def _part_of(best: Ints, surplus: np.ndarray, rng: Generator) -> Ints:
    """The best plan on its way: roughly its better areas first, some only partly funded."""
    served = np.flatnonzero(best)
    order = served[np.argsort(-surplus[served] * rng.lognormal(0, 0.3, len(served)))]
    funded = order[: max(1, round(len(order) * rng.random() ** 0.8))]
    buses = np.zeros_like(best)
    buses[funded] = best[funded]
    if rng.random() < 0.3:
        buses[funded] = np.ceil(best[funded] * rng.uniform(0.75, 1, len(funded)))
    if rng.random() < 0.2 or buses.sum() == best.sum():
        buses[funded[-1]] = rng.integers(best[funded[-1]])
    return buses


def _verdict(
    lab: Lab, best: Ints, visit: Visit, rng: Generator
) -> tuple[Ints, float, np.ndarray, Ints, Ints]:
    """One row of each of the state arrays of `Labels`."""
    buses, leads_to_best = visit
    state = lab.state(int(best.sum()), buses)
    outlook = Outlook(state)
    outlook.choose(state.open)
    target = best - buses
    if not leads_to_best:
        served = np.flatnonzero(buses)
        areas = np.append(served, np.flatnonzero(state.open & (buses == 0)))
        cells, left = lab.areas.cells[areas], state.buses_left
        target = np.zeros_like(best)
        target[areas] = pack(
            outlook.gains[areas], outlook.rungs, cells, outlook.price, left, len(served), rng
        )
    return buses, outlook.price, outlook.scores, outlook.wanted, target
