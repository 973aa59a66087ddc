"""Many jobs: `-m`, and experiments that list their own. Finished jobs are never run again."""

import re
import shlex
import sys
import traceback
from collections import Counter
from collections.abc import Sequence
from contextlib import chdir
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

from omegaconf import DictConfig

from accesseq.cli.composer import Composer
from accesseq.cli.jobs import Job, identity_in, job_of, out_folder
from accesseq.cli.overrides import as_typed, combinations, key_of, tidied
from accesseq.errors import AccesseqError, SettingError
from accesseq.storage import FAILURE_SUFFIX, digest, new_file

_LONGEST_NAME = 120


def run_sweep(composer: Composer, overrides: Sequence[str], first: DictConfig) -> int:
    if "BasicSweeper" not in first.hydra.sweeper._target_:
        raise SettingError("hydra/sweeper: only the basic sweeper is supported.")
    root = out_folder(first, "multirun")
    if root.is_file():
        raise SettingError(f"out={root} is a file. Name a new folder.")
    jobs = _jobs(composer, overrides, first, root)
    waiting = [job for job in jobs if not job.is_done()]
    print(f"{len(jobs)} jobs in {root}; {len(jobs) - len(waiting)} already done.", flush=True)

    failures: list[str | None] = []
    if waiting:
        task = partial(_attempt, waiting, Path.cwd())
        try:
            failures = composer.launch(overrides, root.resolve(), len(waiting), task)
        except AccesseqError:
            raise
        except Exception as error:  # a launcher's own: a worker killed, or no Slurm here
            reason = " ".join(str(error).split())[:400]
            raise AccesseqError(
                f"The launcher failed ({type(error).__name__}: {reason}). Finished jobs are kept "
                f"in {root}; the same command with out={root} runs the rest."
            ) from error
    failed = [(job, why) for job, why in zip(waiting, failures, strict=True) if why]
    if first.get("jobs") and len(failed) < len(jobs):
        print(_compare(root, bool(first.jobs.get("detail"))))
    if failed:
        listed = "".join(f"\n  {job.out.name}: {why}" for job, why in failed)
        raise AccesseqError(
            f"{len(failed)} of {len(jobs)} jobs failed; the others are in {root}.{listed}"
        )
    return 0


def _jobs(composer: Composer, overrides: Sequence[str], first: DictConfig, root: Path) -> list[Job]:
    """Each is named for the settings in which the jobs differ, so their order does not matter."""
    listed = first.get("jobs") or {}
    params = [f"{key}={value}" for key, value in (first.hydra.sweeper.params or {}).items()]
    swept = {key_of(o) for o in overrides if len(combinations([o])) > 1}
    jobs: dict[str, Job] = {}
    for line in listed.get("sweeps") or [""]:
        own = tidied([*shlex.split(f"{listed.get('shared', '')} {line}"), *params], sweep=True)
        named = swept | set(map(key_of, own))
        merged = {key_of(o): o for o in [*own, *overrides]}  # the command line wins
        for chosen in combinations(merged.values()):
            name = _folder_name([o for o in chosen if key_of(o) in named])
            job = job_of(composer, chosen, composer.compose(chosen), root / name)
            jobs.setdefault(job.identity, job)
    names = Counter(job.out.name.casefold() for job in jobs.values())
    finished = {identity_in(folder): folder for folder in root.glob("[!.]*")}
    for identity, job in jobs.items():
        if identity in finished:  # perhaps by a sweep that varied other keys
            jobs[identity] = replace(job, out=finished[identity])
        elif names[job.out.name.casefold()] > 1:
            jobs[identity] = replace(job, out=root / f"{job.out.name}-{identity[:8]}")
    return list(jobs.values())


def _folder_name(overrides: Sequence[str]) -> str:
    exact = ",".join(sorted(as_typed(override).lstrip("+") for override in overrides)) or "job"
    safe = re.sub(r"[^\w.,=-]+", "_", exact)
    if safe == exact and len(safe.encode()) <= _LONGEST_NAME:
        return safe
    return f"{safe.encode()[-_LONGEST_NAME:].decode(errors='ignore')}-{digest(exact)[:8]}"


def _attempt(jobs: Sequence[Job], cwd: Path, config: DictConfig) -> str | None:
    """Run one job, perhaps on another machine. A failure is returned and kept, not raised."""
    job = jobs[config.job_number]
    with chdir(cwd):
        note = job.out.with_name(job.out.name + FAILURE_SUFFIX)
        try:
            text, heard = job.run()
        except Exception as error:
            expected = isinstance(error, AccesseqError | OSError)
            reason = str(error) if expected else f"{type(error).__name__}: {error}"
            with new_file(note) as scratch:
                detail = "" if expected else traceback.format_exc()
                scratch.write_text(f"{reason}\n\n{job.command}\n{detail}", "utf-8")
            print(f"{job.out.name}: failed", file=sys.stderr, flush=True)
            return reason
        note.unlink(missing_ok=True)
    print(f"{job.out.name}: {text.splitlines()[0]}", flush=True)
    for warning in heard:
        print(f"{job.out.name}: Warning: {warning}", file=sys.stderr)
    return None


def _compare(root: Path, detail: bool) -> str:
    """Into the first of comparison, comparison-2, ... that is free or holds these very runs."""
    config = {"runs": str(root), "detail": detail, "seed": 0}
    words = [f"runs={root}", f"detail={str(detail).lower()}"]
    for number in count(1):
        job = Job("compare", config, words, root / f"comparison-{number}".removesuffix("-1"))
        if job.is_done() or not job.out.exists():
            break
    return f"Report: {job.out / 'report.html'}" if job.is_done() else job.run()[0]
