"""A command as a Hydra application: one job, a sweep, or an experiment's list of sweeps."""

import os
import shlex
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from shutil import rmtree
from unittest.mock import patch

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from accesseq.cli.config import Configs
from accesseq.cli.overrides import is_swept, key_of, quoted, tidied
from accesseq.cli.task import UNREAD_SUFFIX, Task, perform
from accesseq.errors import AccesseqError, SettingError
from accesseq.output.job import Job
from accesseq.support.cores import job_cores
from accesseq.support.options import packaged_names
from accesseq.support.partials import new_partial
from accesseq.support.targets import import_from_here

_FOR_TRAIN = ("gpu", "label_curve", "leave_one_out")
_LISTS = (("plan", "plans", ["scorer="]), ("train", "trainings", ["label_share=", "leave_out="]))


class _Quieter:
    """Standard error, without Hydra's preamble to an error that we put into words ourselves."""

    def __init__(self) -> None:
        self._stream = sys.stderr

    def write(self, text: str) -> int:
        return 0 if text.startswith("Error executing job") else self._stream.write(text)

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)


def hydra_main(configs: Configs, words: Sequence[str], task: Callable[..., object]) -> None:
    """Hydra reads the process's arguments, and hands its errors back only if told to."""
    import_from_here()  # for callbacks
    with (
        patch.multiple(sys, argv=["accesseq", *words], stderr=_Quieter()),
        patch.dict(os.environ, HYDRA_FULL_ERROR="1", **_share_for_joblib(words)),
        configs.plain_errors(words),
    ):
        hydra.main("pkg://accesseq.conf", configs.name, "1.3")(lambda config: task(config))()


def _share_for_joblib(words: Sequence[str]) -> dict[str, str]:
    """joblib divides the cores among a sweep's jobs, and knows nothing of Slurm's allowance."""
    is_in_slurm = "-m" in words and "SLURM_JOB_ID" in os.environ
    return {"LOKY_MAX_CPU_COUNT": str(job_cores())} if is_in_slurm else {}


def _refuse_experiments_of_plans(overrides: Sequence[str]) -> None:
    for name in set(packaged_names("experiment")) - set(_FOR_TRAIN):
        if f"experiment={name}" in overrides:
            raise SettingError(
                f"train takes no experiment={name}, which is about plans. It has "
                f"{', '.join(_FOR_TRAIN)}."
            )


def launch(configs: Configs, overrides: Sequence[str], sweep: bool) -> None:
    if configs.verb == "train":
        _refuse_experiments_of_plans(overrides)
    elif "experiment=gpu" in overrides:
        raise SettingError(f"{configs.verb} takes no experiment=gpu, which is for train.")
    first, overrides = configs.first(overrides)
    lines = (first.get("jobs") or {}).get("sweeps") or ()
    for verb, kind, keys in _LISTS:
        if configs.verb != verb and any(key in line for line in lines for key in keys):
            raise SettingError(
                f"That experiment is a list of {kind}; run it with {verb}, not {configs.verb}."
            )
    sweep = sweep or bool(first.get("jobs")) or str(first.hydra.mode).endswith("MULTIRUN")
    for override in filter(is_swept, () if sweep else overrides):
        raise SettingError(f"{override} lists several values. Add -m to run each of them.")
    own, other = ("sweep", "run") if sweep else ("run", "sweep")
    typed = set(map(key_of, overrides))
    source = other if f"hydra.{other}.dir" in typed and f"hydra.{own}.dir" not in typed else own
    with configs.plain_errors(overrides):
        HydraConfig.instance().set_config(first)
        out = first.get("out")
        root = Path(str(first.hydra[source].dir if out is None else out)).expanduser()
    if root.is_file():
        raise SettingError(f"out={root} is a file. Name a new folder.")
    words = [o for o in overrides if key_of(o) not in ("out", f"hydra.{own}.dir")]
    words.append(f"hydra.{own}.dir={quoted(str(root))}")
    if first.hydra.output_subdir == ".hydra" and "hydra.output_subdir" not in typed:
        words.append("hydra.output_subdir=null")
    made = [folder for folder in (root, *root.parents) if not folder.exists()]
    try:
        if sweep:
            _sweep(configs, words, first, root)
        else:
            hydra_main(configs, words, Task(configs, Path.cwd(), time.time()))
    finally:
        for folder in made:  # Hydra makes them before the settings are checked
            with suppress(OSError):
                folder.rmdir()


def _sweep(configs: Configs, words: Sequence[str], first: DictConfig, root: Path) -> None:
    listed, trouble = first.get("jobs") or {}, None
    ledger = new_partial(root.resolve())
    swept = [*filter(is_swept, words), *(first.hydra.sweeper.get("params") or ())]
    try:
        for line in listed.get("sweeps") or [""]:
            own = tidied(shlex.split(f"{listed.get('shared', '')} {line}"), sweep=True)
            merged = {key_of(o): o for o in [*own, *words]}  # the command line wins
            named = frozenset(map(key_of, [*own, *swept]))
            task = Task(configs, Path.cwd(), time.time(), ledger, named)
            OmegaConf.register_new_resolver("job_folder", task.folder_name, replace=True)
            try:
                hydra_main(configs, ["-m", *merged.values()], task)
            except Exception as error:  # a job's, which some plugins wrap; or a plugin's own
                trouble = trouble or (None if "JobFailedError" in repr(error) else error)
        outcomes = sorted(file.read_text("utf-8") for file in ledger.glob("*") if not file.suffix)
        unread = [
            set(file.read_text("utf-8").splitlines()) for file in ledger.glob(f"*{UNREAD_SUFFIX}")
        ]
    finally:
        rmtree(ledger, ignore_errors=True)
    if trouble and not outcomes and list(root.glob("*")) == [root / "multirun.yaml"]:
        (root / "multirun.yaml").unlink()
    if isinstance(trouble, AccesseqError):
        raise trouble
    if trouble:
        reason = " ".join(str(trouble).split())[:400]
        raise AccesseqError(
            f"The launcher or sweeper failed ({type(trouble).__name__}: {reason}). Finished jobs "
            f"are kept in {root}; the same command with out={root} runs the rest."
        ) from trouble
    for warning in sorted(set.intersection(*unread)) if unread else ():  # what no job read
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"{len(outcomes)} jobs in {root}; {outcomes.count('kept')} already done.", flush=True)
    failed = [f"\n  {outcome}" for outcome in outcomes if outcome not in ("kept", "ran")]
    if listed and configs.verb in ("plan", "evaluate", "train") and len(failed) < len(outcomes):
        print(_compare(root, bool(listed.get("detail"))))
    if failed:
        raise AccesseqError(
            f"{len(failed)} of {len(outcomes)} jobs failed; the others are in {root}."
            + "".join(failed)
        )


def _compare(root: Path, detail: bool) -> str:
    """Into the first of comparison, comparison-2, ... that is free or holds these very runs."""
    config = {"runs": str(root), "detail": detail, "seed": 0}
    words = [f"runs={root}", f"detail={str(detail).lower()}"]
    for number in count(1):
        job = Job("compare", config, words, root / f"comparison-{number}".removesuffix("-1"))
        if job.is_done() or not job.out.exists():
            break
    return f"Report: {job.out / 'report.html'}" if job.is_done() else perform(job)[0]
