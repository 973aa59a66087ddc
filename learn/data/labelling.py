"""Labels, all computed: the best plan that the search finds, and exact gain curves in it."""

from collections.abc import Collection, Iterable
from dataclasses import asdict, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from accesseq.errors import SettingError, warn
from accesseq.for_learning import CaseEvaluator, Instance
from accesseq.settings import Settings, flattened
from accesseq.support.checks import check_whole
from accesseq.support.cores import in_processes
from accesseq.support.locks import in_turn
from accesseq.support.progress import progress
from accesseq.support.storage import PathLike, cache_folder, digest
from accesseq.support.targets import own_code
from learn.data import label_file
from learn.data.instances import Case, InstanceGenerator
from learn.data.label_file import Labels, all_curves, gain_of, unwarned


def label(
    dataset: InstanceGenerator,
    out: PathLike,
    *,
    settings: Settings | None = None,
    objective: str | None = None,
    seed: int = 0,
    shard: int = 0,
    shards: int = 1,
    fixed: Collection[str] = (),
    workers: int | None = None,
) -> list[Path]:
    """Write one label file for each case, skipping those that are there. Returns this shard's.

    dataset: which cities to label.
    out: the folder for the files.
    settings: the model's parameters. Those that are left at their defaults vary from case to case.
    objective: that of every case; by default it varies too.
    seed: another seed draws other cases.
    shard, shards: label only every `shards`-th case, from number `shard` on.
    fixed: config keys, such as "areas.tiles", that must not vary though they have their defaults.
    workers: processes; by default one for each core that the job may use. The labels are the same.
    """
    if workers is not None:
        check_whole("workers", workers, 1)
    check_whole("seed", seed, 0)
    check_whole("shards", shards, 1)
    check_whole("shard", shard, 0, shards - 1)
    settings = settings or Settings()
    fixed = _fixed_keys(settings, fixed)
    # What decides a file's content. How many cases there are does not, so a dataset can grow.
    counts: tuple[str, ...] = ("_synthetic", "_cities", "_towns", "variants")
    # As in folders that are older than these keys:
    counts += ("town_settings",) * (not dataset.town_settings)
    counts += ("fleet_factor",) * (dataset.fleet_factor == 1)
    recipe = {key: value for key, value in asdict(dataset).items() if not key.endswith(counts)}
    recipe |= {"settings": _stated(settings), "objective": objective, "fixed": fixed}
    recipe |= own_code(dataset.families)
    if dataset.model is not None:
        warn("dataset.model has no effect: labels do not depend on a model's own plans.")

    cases = dataset.cases(seed)[shard::shards]
    paths = {case: Path(out) / f"{case.name}{label_file.SUFFIX}" for case in cases}
    held = partial(Path(out).glob, f"[!.]*{label_file.SUFFIX}")
    _check_recipe(held(), digest(recipe))
    lock = cache_folder() / "locks" / f"labels-{digest(Path(out).resolve())[:16]}.lock"

    def write(case: Case) -> None:
        labels = _label_case(dataset, case, settings, objective, fixed)
        labels.about["recipe"] = digest(recipe)
        with in_turn(lock):  # another job may have begun in this folder meanwhile
            _check_recipe(islice(held(), 1), digest(recipe))
            label_file.save(labels, paths[case])

    missing = [case for case, path in paths.items() if not path.exists()]
    with progress("Labelling", len(missing)) as advance:
        for _ in in_processes(write, missing, workers):
            advance(1)
    return list(paths.values())


def draw_cases(
    dataset: InstanceGenerator,
    out: Path,
    settings: Settings,
    objective: str | None,
    fixed: Collection[str],
    workers: int,
) -> str:
    """As `label`, for `loss=reward`: training cases are not solved. Returns their digest."""
    cases, keys = dataset.cases(0), _fixed_keys(settings, fixed)

    def write(case: Case) -> str:
        labels = _label_case(dataset, case, settings, objective, keys, case.split != "train")
        label_file.save(labels, path := out / f"{case.name}{label_file.SUFFIX}")
        return digest([path.name, labels.about["fleet"], labels.city.tiles.to_numpy().tolist()])

    cities = []
    with progress("Drawing cases", len(cases)) as advance:
        for city in in_processes(write, cases, workers):
            cities.append(city)
            advance(1)
    return digest([asdict(dataset), _stated(settings), objective, keys, cities])


def _fixed_keys(settings: Settings, named: Collection[str]) -> list[str]:
    given, usual = flattened(asdict(settings)), flattened(asdict(Settings()))
    return sorted(key for key in given if key in named or given[key] != usual[key])


def _check_recipe(paths: Iterable[Path], recipe: str) -> None:
    for path in paths:
        if label_file.read_about(path)["recipe"] != recipe:
            raise SettingError(
                f"{path} was labelled with other settings or another version. Choose another out; "
                "train reads every folder below its labels."
            )


def _stated(settings: Settings) -> dict[str, Any]:
    """Keys that came later are left out at their defaults, so that older folders still resume."""
    stated, usual = asdict(settings), asdict(Settings())
    if stated["waits"] == usual["waits"]:
        del stated["waits"]
    for name in ("areas.service", "areas.connect", "areas.serve", "drt.hours"):
        group, key = name.split(".")
        if stated[group][key] == usual[group][key]:
            del stated[group][key]
    return stated


@unwarned()
def _label_case(
    dataset: InstanceGenerator,
    case: Case,
    base: Settings,
    asked: str | None,
    fixed: list[str],
    solved: bool = True,
) -> Labels:
    city, settings, fleet, objective = dataset.draw(case, base, asked, fixed)
    city, focus = dataset.focused(case, city)
    try:
        evaluator = CaseEvaluator(city, settings=settings, objective=objective, focus=focus)
    except SettingError:  # a scattered city may have no whole window, or reach nothing in time
        settings = replace(settings, areas=base.areas, accessibility=base.accessibility)
        evaluator = CaseEvaluator(city, settings=settings, objective=objective, focus=focus)
    about = {"split": case.split, "source": Path(case.source).name, "real": case.real}
    about |= {"objective": objective, "focus": focus, "fleet": fleet}
    about |= {"states": dataset.states, "tuning": case.source == dataset.city}
    about["asked"] = {"areas": asdict(base.areas), "objective": asked or "atkinson"}
    if not solved:
        return Labels(city, settings, about, np.zeros(len(Instance.of(evaluator).zones), np.int64))
    # A validation plan is the yardstick, so its search is longer and looks at every candidate.
    training = case.split == "train"
    best = evaluator.best_plan(fleet, dataset.search_rounds * (1 if training else 3), training)
    about["best_gain"] = gain_of(evaluator, best)
    return Labels(city, settings, about, best, all_curves(evaluator, best))
