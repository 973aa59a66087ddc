"""What each verb does with its settings. Each returns what to tell the user, its gist first."""

import shlex
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from accesseq import api
from accesseq.city import City
from accesseq.cli.jobs import RECORD, Job
from accesseq.errors import SettingError, warn
from accesseq.inputs.allocation import read_allocation
from accesseq.inputs.folder import fill_city_folder
from accesseq.model.areas import candidates
from accesseq.model.measures import NAMES
from accesseq.output import terminal
from accesseq.output.run_folder import Provenance, fill_run_folder
from accesseq.result import Result
from accesseq.settings import check_choice, settings_from
from accesseq.storage import new_folder, require_vacant, sha256
from accesseq.targets import SHARED_SCORER_KEYS, instantiate, locate


def plan(job: Job, heard: list[str]) -> str:
    config = job.config
    # Settings are checked before the city, which may take a download.
    api.check_counts(config["fleet"], config["step"], config["seed"])
    check_choice("objective", config["objective"], NAMES)
    settings = settings_from(config)
    require_vacant(job.out)
    scorer = instantiate(config["scorer"], "scorer", SHARED_SCORER_KEYS)
    refine = instantiate(config["refine"], "refine") if config["refine"]["_target_"] else None
    result = api.plan(
        _city(config),
        fleet=config["fleet"],
        scorer=scorer,
        refine=refine,
        objective=config["objective"],
        settings=settings,
        step=config["step"],
        seed=config["seed"],
    )
    target = config["scorer"]["_target_"]
    ours = target.partition(".")[0] in ("accesseq", "learn")
    method = {
        "scorer": target.rpartition(".")[2].removesuffix("Scorer").lower() if ours else target,
        "refine": "search" if refine else "none",
    }
    model = getattr(scorer, "path", None) if ours else None
    return _write_run(job, result, method, heard, {"model": sha256(model)} if model else {})


def evaluate(job: Job, heard: list[str]) -> str:
    allocation = _required(job, "allocation", "FILE.csv")
    settings = settings_from(job.config)
    require_vacant(job.out)
    read_allocation(allocation)  # a bad file is reported before any download
    result = api.evaluate(_city(job.config), allocation, settings=settings)
    return _write_run(job, result, {"scorer": "given", "refine": "none"}, heard, {})


def city(job: Job, heard: list[str]) -> str:
    settings = settings_from(job.config)
    require_vacant(job.out)
    built = _city(job.config)
    areas = candidates(built, settings.areas)
    with new_folder(job.out, last=RECORD) as folder:
        fill_city_folder(built, folder)
        job.write_record(folder, _sources(built))
    # Notes on what was dropped belong to the account itself.
    heard[:] = [warning for warning in heard if warning not in built.info.get("notes", ())]
    return f"{terminal.city_account(built, len(areas))}\n\nCity folder: {job.out}"


def compare(job: Job, _: list[str]) -> str:
    from accesseq.output.comparison import fill_comparison
    from accesseq.output.runs import read_runs

    runs = read_runs(Path(_required(job, "runs", "DIR")).expanduser())
    for failure in runs.failures:
        warn(f"Not in the comparison: {failure}")
    with new_folder(job.out, last=RECORD) as folder:
        summary = fill_comparison(runs, folder, detail=bool(job.config["detail"]))
        job.write_record(folder)
    return f"{len(runs.table)} runs compared.\n\n{summary}\n\nReport: {job.out / 'report.html'}"


def label(job: Job, _: list[str]) -> str:
    config = job.config
    paths = locate(config["_target_"], "_target_")(
        instantiate(config["dataset"], "dataset"),
        job.out,
        settings=settings_from(config),
        **{key: config[key] for key in ("objective", "seed", "shard", "shards")},
    )
    job.write_record(job.out)
    return f"{len(paths)} cases labelled.\nNext: accesseq train {shlex.quote(f'labels={job.out}')}"


def train(job: Job, _: list[str]) -> str:
    config = job.config
    model = locate(config["_target_"], "_target_")(
        _required(job, "labels", "DIR"),
        job.out,
        features=_listed(config["features"], "names") + _listed(config["features"], "extra"),
        **{key: config[key] for key in ("network", "loss", "trainer", "seed")},
    )
    job.write_record(job.out)
    use = shlex.quote(f"scorer.model={model}")
    return f"{terminal.training_account(job.out)}\nNext: accesseq plan scorer=learned {use}"


RUN: dict[str, Callable[[Job, list[str]], str]] = {
    verb.__name__: verb for verb in (plan, evaluate, city, compare, label, train)
}


def _required(job: Job, key: str, example: str) -> str:
    if job.config[key] is None:
        raise SettingError(f"accesseq {job.verb} needs {key}={example}.")
    return str(job.config[key])


def _listed(node: Mapping[str, Any], key: str) -> list[str]:
    return [str(item) for item in node[key]] if isinstance(node[key], list) else [str(node[key])]


def _city(config: Mapping[str, Any]) -> City:
    built: City = instantiate(config["city"], "city")
    return built


def _sources(built: City) -> dict[str, str]:
    listed = built.info.get("sources")
    sources = [s for s in listed if isinstance(s, dict)] if isinstance(listed, list) else []
    return {str(source.get("file")): str(source.get("sha256")) for source in sources}


def _write_run(
    job: Job, result: Result, method: dict[str, str], heard: list[str], inputs: dict[str, str]
) -> str:
    others = [w for w in job.words if not w.startswith(("city=", "city.", "allocation="))]
    stored = ["city=folder", "city.path=city", *["allocation=areas.csv"] * (job.verb == "evaluate")]
    provenance = Provenance(
        **method,
        seed=job.config["seed"],
        command=job.command,
        command_from_folder=shlex.join(["accesseq", job.verb, *stored, *others]),
        warnings=tuple(dict.fromkeys(heard)),
    )
    with new_folder(job.out, last=RECORD) as folder:
        fill_run_folder(result, folder, provenance, figures=bool(job.config["figures"]))
        job.write_record(folder, _sources(result.city) | inputs | {"city": sha256(folder / "city")})
    return f"{terminal.run_account(result)}\n\nReport: {job.out / 'report.html'}"
