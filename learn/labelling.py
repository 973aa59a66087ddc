"""Labels, all computed: the best plan that the search finds, and exact gain curves in it."""

import warnings
from dataclasses import asdict, replace
from pathlib import Path

from accesseq.errors import AccesseqWarning, SettingError, warn
from accesseq.for_learning import Instance
from accesseq.settings import Settings
from accesseq.support.checks import check_whole
from accesseq.support.progress import progress
from accesseq.support.storage import PathLike, digest
from accesseq.support.targets import own_code
from learn import label_file
from learn.dataset import Case, Dataset
from learn.label_file import Labels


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
    # What decides a file's content. How many cases there are does not, so a dataset can grow.
    recipe = {k: v for k, v in asdict(dataset).items() if not k.endswith(("_synthetic", "_cities"))}
    recipe |= {"variants": None, "settings": asdict(settings), "objective": objective}
    recipe |= own_code(dataset.families)
    if dataset.model is not None:
        warn("dataset.model has no effect: labels no longer depend on a model's own plans.")

    cases = dataset.cases(seed)[shard::shards]
    paths = [Path(out) / f"{case.name}{label_file.SUFFIX}" for case in cases]
    for path in filter(Path.exists, paths):
        if label_file.read_about(path)["recipe"] != digest(recipe):
            raise SettingError(f"{path} was labelled with other settings. Choose another out.")
    with progress("Labelling", len(cases)) as advance, warnings.catch_warnings():
        warnings.simplefilter("ignore", AccesseqWarning)  # cases are odd on purpose
        for case, path in zip(cases, paths, strict=True):
            if not path.exists():
                labels = _label_case(dataset, case, settings, objective)
                labels.about["recipe"] = digest(recipe)
                label_file.save(labels, path)
            advance(1)
    return paths


def _label_case(dataset: Dataset, case: Case, base: Settings, asked: str) -> Labels:
    city, settings, fleet, objective = dataset.draw(case, base, asked)
    try:
        instance = Instance.prepare(city, settings, objective)
    except SettingError:  # a scattered city may have no whole window
        instance = Instance.prepare(
            city, settings := replace(settings, areas=base.areas), objective
        )
    # A validation plan is the yardstick, so its search looks at every candidate.
    best = instance.best_plan(fleet, dataset.search_rounds, shortlist=case.split == "train")
    likeliest = instance.make_estimate(fleet).curves
    about = {"split": case.split, "source": Path(case.source).name, "real": case.real}
    about |= {"objective": objective, "fleet": fleet, "best_gain": instance.gain(best)}
    about |= {"states": dataset.states, "asked": {"areas": asdict(base.areas), "objective": asked}}
    return Labels(
        city,
        settings,
        about,
        best,
        instance.exact_curves(best, likeliest.areas, likeliest.bus_counts),
    )
