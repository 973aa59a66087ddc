"""Hydra's task function. It runs one job, perhaps on another machine, and returns its objective."""

import os
import re
import sys
import traceback
from collections.abc import Sequence
from contextlib import chdir, suppress
from dataclasses import dataclass
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from accesseq.cli.config import Configs
from accesseq.cli.overrides import as_typed, key_of
from accesseq.cli.unread import unread_keys
from accesseq.errors import AccesseqError, collect_warnings, printable
from accesseq.output.job import Job, identity_in
from accesseq.support.storage import FAILURE_SUFFIX, claim, digest, new_file

_LONGEST_NAME = 60 if os.name == "nt" else 120  # Windows allows a whole path 260 characters
UNREAD_SUFFIX = ".unread"  # in the ledger: the warnings of keys that a job did not read


@dataclass(frozen=True)
class Task:
    configs: Configs
    cwd: Path
    started_s: float
    ledger: Path | None = None  # in a sweep, where each job leaves word of its outcome
    named: frozenset[str] = frozenset()  # the keys that name a sweep's folders

    def __call__(self, config: DictConfig) -> float | None:
        from accesseq.cli.verbs import objective

        out = Path(HydraConfig.get().runtime.output_dir)
        with chdir(self.cwd), claim(out, self.started_s):
            out = out.relative_to(self.cwd) if out.is_relative_to(self.cwd) else out
            if self.ledger:
                return objective(self._attempt(config, out, self.ledger))
            job = self._job(config, out)
            done = f"{out} already holds this very job, with the same inputs; nothing to do."
            text, warned = (done, []) if job.is_done() else perform(job, unread_keys(job))
            print(text, flush=True)
            sys.stderr.writelines(f"Warning: {warning}\n" for warning in warned)
            return objective(job)

    def folder_name(self, *, _root_: DictConfig) -> str:
        """That of this very job, if a sweep that varied other keys has run it; or a new one."""
        hydra = HydraConfig.get()
        root = self.cwd / hydra.sweep.dir
        with chdir(self.cwd), suppress(AccesseqError):  # the job itself will report it
            identity = self._job(_root_, root).identity
            for folder in (f for f in root.glob("[!.]*") if identity_in(f) == identity):
                return folder.name
        varied = (as_typed(o).lstrip("+") for o in hydra.overrides.task if key_of(o) in self.named)
        exact = ",".join(sorted(varied)) or "job"
        safe = re.sub(r"[^\w.,=-]+", "_", exact)
        twins = [f for f in root.glob("*") if f.name != safe and f.name.lower() == safe.lower()]
        if safe == exact and len(safe.encode()) <= _LONGEST_NAME and not twins:
            return safe
        return f"{safe.encode()[-_LONGEST_NAME:].decode(errors='ignore')}-{digest(exact)[:8]}"

    def _job(self, config: DictConfig, out: Path) -> Job:
        own = [as_typed(override) for override in HydraConfig.get().overrides.task]
        # An experiment's job is repeated alone by emptying the experiment's list of jobs.
        own += ["jobs=null"] * ("jobs" in config and "jobs=null" not in own)
        words = [*self.configs.flags, *own]
        return Job(self.configs.verb, self.configs.settings(config), words, out)

    def _attempt(self, config: DictConfig, out: Path, ledger: Path) -> Job:
        note, entry = out.with_name(out.name + FAILURE_SUFFIX), ledger / digest(str(out))
        ledger.mkdir(exist_ok=True)
        job = Job(self.configs.verb, {}, list(HydraConfig.get().overrides.task), out)
        try:
            job = self._job(config, out)
            entry.with_suffix(UNREAD_SUFFIX).write_text("\n".join(unread_keys(job)), "utf-8")
            text, warned = ("", []) if job.is_done() else perform(job)
        except Exception as error:
            expected = isinstance(error, AccesseqError | OSError)
            reason = str(error) if expected else f"{type(error).__name__}: {error}"
            with new_file(note) as scratch:
                detail = "" if expected else traceback.format_exc()
                scratch.write_text(f"{reason}\n\n{job.command}\n{detail}", "utf-8")
            entry.write_text(f"{out.name}: {reason}", "utf-8")
            print(f"{out.name}: failed", file=sys.stderr, flush=True)
            raise JobFailedError(reason) from error
        finally:
            with suppress(OSError):
                out.rmdir()  # if it is still as empty as Hydra made it
        note.unlink(missing_ok=True)
        if not entry.exists():
            entry.write_text("ran" if text else "kept", "utf-8")
        print(f"{out.name}: {(text or 'already done').splitlines()[0]}", flush=True)
        sys.stderr.writelines(f"{out.name}: Warning: {warning}\n" for warning in warned)
        return job


class JobFailedError(AccesseqError):
    """For callbacks and sweepers to see. The ledger has it already."""


def perform(job: Job, known: Sequence[str] = ()) -> tuple[str, list[str]]:
    """What to tell the user, and the warnings, those `known` beforehand among them."""
    from accesseq.cli.verbs import RUN
    from accesseq.support.jit import saying_if_compiling

    with collect_warnings() as warned, saying_if_compiling():
        warned += known
        return printable(RUN[job.verb](job, warned)), list(dict.fromkeys(warned))
