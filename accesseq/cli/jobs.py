"""One job: a verb, its settings and its folder, and the record that tells when it is done."""

import datetime as dt
import json
import shlex
import sys
import uuid
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml
from omegaconf import DictConfig

from accesseq import __version__
from accesseq.cli.composer import Composer
from accesseq.cli.overrides import as_typed, choices, key_of
from accesseq.errors import AccesseqWarning, SettingError
from accesseq.storage import digest, is_partial, new_file, sha256, write_json
from accesseq.targets import own_code

RECORD = "job.json"
_FORMAT = 1
_INPUT_KEYS = ("path", "gtfs", "allocation", "model")
_FOLDER_INPUTS = {"labels": "*.npz", "runs": "summary.json"}


@dataclass(frozen=True)
class Job:
    verb: str
    config: dict[str, Any]
    words: Sequence[str]  # what to type after the verb to run this job alone
    out: Path

    @property
    def command(self) -> str:
        return shlex.join(["accesseq", self.verb, *self.words])

    @cached_property
    def inputs(self) -> dict[str, str]:
        """SHA-256 of each file that the settings name, the user's own code included."""
        return dict(_inputs(self.config))

    @cached_property
    def identity(self) -> str:
        return digest([self.verb, self.config, self.inputs, __version__])

    def is_done(self) -> bool:
        # Label and train resume by themselves, and see a file that has since been deleted.
        return self.verb not in ("label", "train") and identity_in(self.out) == self.identity

    def write_record(self, folder: Path, more_inputs: dict[str, str] | None = None) -> None:
        """config.yaml and job.json; beside those of another job (a shard), under other names."""
        record, config = folder / RECORD, folder / "config.yaml"
        if record.exists() or config.exists():
            if identity_in(folder) == self.identity:
                return
            record, config = (
                p.with_stem(f"{p.stem}-{self.identity[:8]}") for p in (record, config)
            )
        with new_file(config) as scratch:
            text = yaml.safe_dump(self.config | {"out": None}, sort_keys=False, allow_unicode=True)
            scratch.write_text(text, "utf-8")
        about = {"format": _FORMAT, "version": __version__, "command": self.command}
        about |= {"seed": self.config.get("seed"), "inputs": self.inputs | (more_inputs or {})}
        write_json(record, about | {"identity": self.identity})

    def run(self) -> tuple[str, list[str]]:
        """What to tell the user, and the warnings."""
        from accesseq.cli import verbs

        heard: list[str] = []
        show = warnings.showwarning

        def hear(message: Warning | str, category: type[Warning], *place: Any) -> None:
            if issubclass(category, AccesseqWarning):
                heard.append(str(message))
            else:
                show(message, category, *place)

        with warnings.catch_warnings():
            warnings.simplefilter("always", AccesseqWarning)
            warnings.showwarning = hear  # type: ignore[assignment]
            text = verbs.RUN[self.verb](self, heard)
        return text, list(dict.fromkeys(heard))


def identity_in(folder: Path) -> str | None:
    """Of the finished job that the folder holds, if any."""
    try:
        return str(json.loads((folder / RECORD).read_bytes())["identity"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def job_of(composer: Composer, overrides: Sequence[str], config: DictConfig, out: Path) -> Job:
    settings = composer.plain(config)
    settings.pop("out", None)
    own = [
        as_typed(o) for o in overrides if key_of(o) != "out" and not key_of(o).startswith("hydra")
    ]
    # An experiment's job is repeated alone by emptying the experiment's list of jobs.
    alone = ["jobs=null"] * ("jobs" in config and "jobs=null" not in own)
    return Job(composer.verb, settings, [*composer.flags, *own, *alone], out)


def out_folder(config: DictConfig, default_parent: str) -> Path:
    if config.get("out") is not None:
        return Path(str(config.out)).expanduser()
    stamp = dt.datetime.now().strftime("%Y-%m-%d/%H-%M-%S")
    return Path(default_parent, f"{stamp}-{uuid.uuid4().hex[:4]}")


def run_alone(composer: Composer, overrides: Sequence[str], config: DictConfig) -> None:
    for override in overrides:
        if len(choices(override)) > 1:
            raise SettingError(f"{override} lists several values. Add -m to run each of them.")
    job = job_of(composer, overrides, config, out_folder(config, "outputs"))
    if job.is_done():
        print(f"{job.out} already holds this very job, with the same inputs; nothing to do.")
        return
    text, heard = job.run()
    print(text, flush=True)
    for warning in heard:
        print(f"Warning: {warning}", file=sys.stderr)


def _inputs(node: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(node, dict):
        for name, value in node.items():
            if name != "catalogue":  # its files are known by their checksums
                yield from _inputs(value, name)
    elif isinstance(node, list):
        for value in node:
            yield from _inputs(value, key)
    elif isinstance(node, str):
        path = Path(node).expanduser()
        if key in _FOLDER_INPUTS:
            files = sorted(f for f in path.rglob(_FOLDER_INPUTS[key]) if not is_partial(f))
            yield node, digest([sha256(file) for file in files])
        elif key in _INPUT_KEYS and path.exists():
            yield node, sha256(path)
        elif key in ("_target_", "family", "families", "extra"):
            yield from own_code([node]).items()
