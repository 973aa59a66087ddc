"""Keys that the user set and that a job will not read."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from typing import Any

from accesseq.cli.overrides import key_of
from accesseq.errors import AccesseqError
from accesseq.output.job import Job
from accesseq.settings import Settings, flattened, settings_from
from accesseq.support.targets import SHARED_SCORER_KEYS, locate

_READ_BY = dict.fromkeys(SHARED_SCORER_KEYS, "scorer=learned") | {"alpha": "scorer=paper"}
_FOLLOW_NO_OBJECTIVE = ("accesseq.PaperScorer", "accesseq.RandomScorer")
_WITH_SHORTLIST = ("accesseq.EstimatedScorer", "learn.LearnedScorer", "learn.GuidedScorer")
_SET_THEIR_BUSES = (*_WITH_SHORTLIST, "accesseq.PackedScorer", "accesseq.LookaheadScorer")
REWARD = "learn.Reward"
_OF_CASES = ("objective", *(field.name for field in fields(Settings)))
_NOT_OF_A_CITY = ("drt.", "measures.", "demand.trip_rate", "demand.transit_share", "demand.beta")


def typed_keys(job: Job) -> list[str]:
    return [key_of(word) for word in job.words if "=" in word and not word.startswith(("~", "-"))]


def unread_keys(job: Job) -> list[str]:
    """A warning for each."""
    values = flattened(job.config)
    return [
        f"{key} has no effect{reason}."
        for key in typed_keys(job)
        if values.get(key, True) is not None
        for reason in _reasons(key, job.verb, job.config)
    ]


def _reasons(key: str, verb: str, config: dict[str, Any]) -> Iterator[str]:
    group, _, name = key.partition(".")
    if group in ("scorer", "refine") and verb not in ("plan", "judge"):
        yield f": {verb} makes no plan. Use accesseq plan"
    elif verb in ("plan", "judge"):
        yield from _of_the_method(key, config)
    if verb == "city" and key.startswith(_NOT_OF_A_CITY):
        yield " on a city. Give it to accesseq plan"
    if key.startswith("demand.window") and "gtfs" not in config.get("city", {}):
        yield " on a city that is not built from GTFS. Add city=files"
    if (
        key == "areas.min_tiles"
        and config["areas"].get("tiles") in (2, [2])
        and config["areas"][name] == 3
    ):
        yield ": an area of 2 cells cannot hold 3 tiles, so 1 is used. Choose 1 or 2"
    if verb == "train" and group in _OF_CASES and not config.get("dataset"):
        yield " on labels, which have their own. Give it to accesseq label"
    if key == "trainer.second_stage_every" and config.get("loss", {}).get("_target_") == REWARD:
        yield " with loss=reward"
    if key == "trainer.patience" and not config.get("callbacks", {}).get("early_stopping", True):
        yield " without early stopping. Add callbacks.early_stopping=true"
    dataset = config.get("dataset") or {}
    has_real = any(dataset.get(own) for own in ("train_cities", "validation_cities", "city"))
    if (
        group == "dataset"
        and name in ("variants", "validation_variants", "crop_tiles")
        and not has_real
    ):
        yield " on synthetic cities. Add dataset.train_cities"


def _of_the_method(key: str, config: dict[str, Any]) -> Iterator[str]:
    group, _, name = key.partition(".")
    scorer = (config.get("scorer") or {}).get("_target_", _FOLLOW_NO_OBJECTIVE[0])
    searches = bool((config.get("refine") or {}).get("_target_"))
    if group == "scorer" and name in SHARED_SCORER_KEYS and not _takes(scorer, name):
        yield f" on this scorer. Add {_READ_BY[name]}"
    if group == "refine" and name in ("rounds", "shortlist") and not searches:
        yield " without the search. Add refine=search"
    elif key == "refine.shortlist" and config["refine"][name] and scorer not in _WITH_SHORTLIST:
        yield ", since this scorer has no shortlist. Add scorer=checked or scorer=learned"
    if key == "step" and config[key] != 1 and scorer in _SET_THEIR_BUSES:
        yield ", since this scorer says how many buses an area gets. Add scorer=paper"
    follows_none = scorer in _FOLLOW_NO_OBJECTIVE and not searches and "cases" not in config
    if key == "objective" and follows_none and not _has_standards(config):
        yield " on where this scorer puts the buses. Add scorer=checked or refine=search"


def _has_standards(config: dict[str, Any]) -> bool:
    with suppress(AccesseqError):  # the job itself will say what is wrong
        return settings_from(config).has_standards
    return True


def _takes(target: str, name: str) -> bool:
    if target.startswith("learn."):  # asking would import torch, which may take seconds
        return name != "alpha"
    with suppress(AccesseqError, TypeError, ValueError):  # the job itself will say what is wrong
        return name in inspect.signature(locate(target, "scorer._target_")).parameters
    return True
