"""What each verb does with its settings. Each returns what to tell the user, its gist first."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from accesseq import api
from accesseq.city import City
from accesseq.cli.unread import REWARD, typed_keys
from accesseq.errors import InputError, SettingError, collect_warnings, counted, warn
from accesseq.inputs.allocation import read_allocation
from accesseq.inputs.folder import fill_city_folder
from accesseq.model.candidates import candidates_of
from accesseq.output import terminal
from accesseq.output.job import RECORD, Job
from accesseq.output.provenance import Provenance
from accesseq.output.reasons import reasons_by_zone
from accesseq.output.run_folder import SUMMARY, fill_run_folder, objective_in, stored_forbid
from accesseq.result import Result
from accesseq.settings import DOOR, Routes, settings_from
from accesseq.support.options import packaged
from accesseq.support.shell import command_line, shell_word
from accesseq.support.storage import new_folder, require_vacant, sha256
from accesseq.support.targets import SHARED_SCORER_KEYS, instantiate, locate

_MOST_TILES_EXPLAINED = 1500  # it takes two dozen runs of the network


def plan(job: Job, warned: list[str]) -> str:
    config = job.config
    # Settings are checked before the city, which may take a download.
    how = _present(config, "fleet", "objective", "step", "seed")
    api.check_options(**how)
    settings = settings_from(config)
    how |= _present(config, "budget", "keep", "robustness", "tiles_only", "driven_check")
    how["routes"] = Routes.of(config.get("routes"))
    api.check_budget(how.get("budget"), how.get("fleet"), settings.drt, how["routes"])
    require_vacant(job.out)
    if how.get("keep") is not None:
        read_allocation(str(how["keep"]), "keep")
    scorer, refine, name = _method(config)
    focus = None if config.get("focus") is None else str(config["focus"])
    result = api.plan(
        _city(config), scorer=scorer, refine=refine, settings=settings, focus=focus, **how
    )
    if tuned_on := getattr(scorer, "tuned_on", None):
        warn(f"The model was fine-tuned on {', '.join(tuned_on)}.")
    method: dict[str, Any] = {"scorer": name, "refine": "search" if refine else "none"}
    model = getattr(scorer, "path", None) if name in ("learned", "guided") else None
    if (
        hasattr(scorer, "reasons")
        and len(result.tiles) <= _MOST_TILES_EXPLAINED
        and len(result.areas)
    ):
        given = (result.fleet, settings, result.objective, focus, how.get("keep"), result.routes)
        with collect_warnings():  # planning has given them
            method["reasons"] = reasons_by_zone(
                result, scorer.reasons(api.first_state(result.city, *given))
            )
    text = _write_run(job, result, method, warned, {"model": sha256(model)} if model else {})
    return text + "\nFor a better plan than the paper's rule gives, add experiment=town." * (
        name == "paper"
    )


def evaluate(job: Job, warned: list[str]) -> str:
    routes, allocation = Routes.of(job.config.get("routes")), None
    if job.config.get("allocation") is not None or not routes.change_anything:
        allocation = _required(job, "allocation", "FILE")
    settings = settings_from(job.config)
    require_vacant(job.out)
    how, typed = _present(job.config, "objective", "fleet"), typed_keys(job)
    if "experiment" in typed and "fleet" not in typed:  # an experiment's fleet is for its plans
        how.pop("fleet", None)
    if allocation:  # a bad file is reported before any download
        read_allocation(allocation, has_fleet=how.get("fleet") is not None)
    result = api.evaluate(_city(job.config), allocation, settings=settings, routes=routes, **how)
    return _write_run(job, result, {"scorer": "given", "refine": "none"}, warned, {})


def city(job: Job, warned: list[str]) -> str:
    settings = settings_from(job.config)
    require_vacant(job.out)
    built = _city(job.config)
    has_hubs = built.stops["hub"].any()
    areas = candidates_of(built, settings) if has_hubs or DOOR in settings.areas.services else ()
    with new_folder(job.out, last=RECORD) as folder:
        fill_city_folder(built, folder)
        job.write_record(folder, _sources(built))
    # Notes on what was dropped belong to the account itself.
    warned[:] = [warning for warning in warned if warning not in built.info.get("notes", ())]
    return f"{terminal.city_account(built, len(areas))}\n\nCity folder: {job.out}"


def routes(job: Job, warned: list[str]) -> str:
    from accesseq.output.route_report import fill_route_report

    config, settings = job.config, settings_from(job.config)
    objective, focus = config.get("objective", "atkinson"), config.get("focus")
    api.check_options(objective=objective)
    require_vacant(job.out)
    built, focus = _city(config), None if focus is None else str(focus)
    table = api.routes(built, settings=settings, objective=objective, focus=focus)
    with new_folder(job.out, last=RECORD) as folder:
        text = fill_route_report(table, built, settings, objective, folder, warned)
        job.write_record(folder, _sources(built))
    return f"{text}\n\nReport: {job.out / 'report.html'}"


def compare(job: Job, _: list[str]) -> str:
    from accesseq.judging.across_runs import fill_judgings, find_judgings
    from accesseq.output.comparison import fill_comparison
    from accesseq.output.runs import failed_jobs, read_runs
    from accesseq.output.trainings import fill_trainings, find_trainings

    root, parts = Path(_required(job, "runs", "DIR")).expanduser(), []
    trainings, judgings = find_trainings(root), find_judgings(root)
    runs = None if (trainings or judgings) and not any(root.rglob(SUMMARY)) else read_runs(root)
    failures = runs.failures if runs else failed_jobs(root)
    with new_folder(job.out, last=RECORD) as folder:
        if runs:
            summary = fill_comparison(runs, folder, detail=bool(job.config.get("detail")))
            parts.append(f"{counted(len(runs.table), 'run')} compared.\n\n{summary}")
        if summary := fill_trainings(root, folder, failures, "trainings" if runs else "runs"):
            parts.append(f"Trainings compared, with means over their seeds.\n\n{summary}")
        if summary := fill_judgings(judgings, folder, failures, "judgings" if parts else "runs"):
            parts.append(summary)
        if not parts:
            raise InputError(f"{root} holds nothing that can be compared. {failures[0]}")
        job.write_record(folder)
    for failure in failures:
        warn(f"Not in the comparison: {failure}")
    return "\n\n".join([*parts, f"Report: {job.out / 'report.html'}"])


def label(job: Job, _: list[str]) -> str:
    config = job.config
    paths = locate(config["_target_"], "_target_")(
        instantiate(config.get("dataset") or packaged("dataset", "small"), "dataset"),
        job.out,
        settings=settings_from(config),
        fixed=_fixed_keys(job),
        **_present(config, "objective", "seed", "shard", "shards", "workers"),
    )
    job.write_record(job.out)
    return f"{len(paths)} cases labelled.\nNext: accesseq train {shell_word(f'labels={job.out}')}"


def _fixed_keys(job: Job) -> list[str]:
    """The settings that the user chose, alone or by their group, and that labels must not vary."""
    typed = typed_keys(job)
    groups = {"accessibility": "accessibility.kind"}
    return [*typed, *(key for group, key in groups.items() if group in typed)]


def train(job: Job, _: list[str]) -> str:
    config = job.config
    given = _present(config, "network", "features", "loss", "trainer", "seed", "init")
    given |= _present(config, "optimizer", "callbacks", "logger", "label_share", "leave_out")
    for group in ("network", "features") if given.get("init") else ():  # that model has its own
        if not any(key.partition(".")[0] == group for key in typed_keys(job)):
            given.pop(group, None)
    if config.get("dataset"):
        given |= {"dataset": instantiate(config["dataset"], "dataset"), "fixed": _fixed_keys(job)}
        given |= {"settings": settings_from(config), "objective": config.get("objective")}
    elif (config.get("loss") or {}).get("_target_") != REWARD:
        _required(job, "labels", "DIR")
    labels = None if config.get("labels") is None else str(config["labels"])
    model = locate(config["_target_"], "_target_")(labels, job.out, **given)
    job.write_record(job.out)
    use = shell_word(f"scorer.model={model}")
    return f"{terminal.training_account(job.out)}\nNext: accesseq plan scorer=learned {use}"


def judge(job: Job, _: list[str]) -> str:
    from accesseq.judging.verdict import run_job

    return run_job(job, *_method(job.config))


RUN: dict[str, Callable[[Job, list[str]], str]] = {
    verb.__name__: verb for verb in (plan, evaluate, city, routes, compare, label, train, judge)
}


def objective(job: Job) -> float | None:
    """What a sweeper minimises, read from the finished job's folder."""
    if job.verb == "judge":
        return 1 - float(pd.read_csv(job.out / "scores.csv")["share"].mean())
    if job.verb == "train":
        return 1 - float(pd.read_csv(job.out / "curves.csv")["validation_quality"].max())
    return objective_in(job.out) if job.verb in ("plan", "evaluate") else None


def _method(config: Mapping[str, Any]) -> tuple[Any, Any, str]:
    """The scorer, the refinement, and the scorer's name."""
    node, refining = config.get("scorer") or packaged("scorer", "paper"), config.get("refine") or {}
    scorer = instantiate(node, "scorer", SHARED_SCORER_KEYS)
    refine = instantiate(refining, "refine") if refining.get("_target_") else None
    home, _, name = node["_target_"].rpartition(".")
    ours = home.partition(".")[0] in ("accesseq", "learn")
    return scorer, refine, _our_name(name, node) if ours else node["_target_"]


def _our_name(class_name: str, node: Mapping[str, Any]) -> str:
    return "checked" if node.get("checked") else class_name.removesuffix("Scorer").lower()


def _required(job: Job, key: str, example: str) -> str:
    if job.config.get(key) is None:
        raise SettingError(f"accesseq {job.verb} needs {key}={example}.")
    return str(job.config[key])


def _present(config: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    """A key that was deleted with ~, or that an older config lacks, has its default."""
    return {key: config[key] for key in keys if key in config}


def _city(config: Mapping[str, Any]) -> City:
    built: City = instantiate(config.get("city") or packaged("city", "demo"), "city")
    return built


def _sources(built: City) -> dict[str, str]:
    listed = built.info.get("sources")
    sources = [s for s in listed if isinstance(s, dict)] if isinstance(listed, list) else []
    return {str(source.get("file")): str(source.get("sha256")) for source in sources}


def _write_run(
    job: Job, result: Result, method: dict[str, Any], warned: list[str], inputs: dict[str, str]
) -> str:
    of_files = ("city=", "city.", "allocation=", "keep=", "areas.forbid=")
    others = [word for word in job.words if not word.lstrip("+~").startswith(of_files)]
    stored = ["city=folder", "city.path=city", *["allocation=areas.csv"] * (job.verb == "evaluate")]
    stored += ["keep=kept.csv"] * (job.verb == "plan" and bool(result.areas["kept"].any()))
    stored += [f"areas.forbid={name}" for name in filter(None, [stored_forbid(result)])]
    provenance = Provenance(
        **method,
        seed=job.config.get("seed", 0),
        command=job.command,
        command_from_folder=command_line(["accesseq", job.verb, *stored, *others]),
        warnings=tuple(dict.fromkeys(warned)),
    )
    with new_folder(job.out, last=RECORD) as folder:
        fill_run_folder(result, folder, provenance, figures=bool(job.config.get("figures", True)))
        job.write_record(folder, _sources(result.city) | inputs | {"city": sha256(folder / "city")})
    return f"{terminal.run_account(result)}\n\nReport: {job.out / 'report.html'}"
