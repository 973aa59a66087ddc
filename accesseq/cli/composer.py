"""Hydra's composition and launchers, with its errors put into plain words."""

import difflib
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from hydra import version
from hydra._internal.callbacks import Callbacks
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException
from yaml import YAMLError

from accesseq.cli.overrides import as_typed, choices, key_of, quoted
from accesseq.errors import SettingError

_CONFIGS = {"city": "build_city"}  # `city` names the group


class Composer:
    def __init__(self, verb: str, config_dir: str | None, config_name: str | None) -> None:
        self.verb = verb
        self.flags = ["--config-dir", config_dir] if config_dir else []
        self.flags += ["--config-name", config_name] if config_name else []
        self._name = config_name or _CONFIGS.get(verb, verb)
        search_path = create_config_search_path("pkg://accesseq.conf")
        if config_dir:
            if not Path(config_dir).is_dir():
                raise SettingError(f"--config-dir {config_dir} is not a folder.")
            search_path.prepend("command-line", f"file://{Path(config_dir).resolve()}", "main")
        version.setbase("1.3")
        GlobalHydra.instance().clear()
        self._hydra = Hydra.create_main_hydra2("accesseq", search_path)

    def compose(self, overrides: Sequence[str]) -> DictConfig:
        with self._plain_errors(overrides):
            return self._composed(overrides)

    def first(self, overrides: Sequence[str]) -> DictConfig:
        """The config with the first of each list of values."""
        return self.compose([choices(override)[0] for override in overrides])

    def plain(self, config: DictConfig) -> dict[str, Any]:
        """The job's own settings, as plain values."""
        with self._plain_errors([]):
            HydraConfig.instance().set_config(config)
            own = OmegaConf.masked_copy(
                config, [str(k) for k in config if k not in ("hydra", "jobs")]
            )
            values = OmegaConf.to_container(own, resolve=True, throw_on_missing=True)
        return cast(dict[str, Any], values)

    def show(self, overrides: Sequence[str], what: str, package: str | None, resolve: bool) -> None:
        with self._plain_errors(overrides):
            firsts = [choices(override)[0] for override in overrides]
            self._hydra.show_cfg(self._name, firsts, what, package, resolve)

    def launch(
        self, overrides: Sequence[str], root: Path, count: int, task: Callable[[DictConfig], Any]
    ) -> list[Any]:
        """Run `task` for job numbers 0 to `count` - 1, through the launcher that was asked for."""
        quiet = ["hydra.output_subdir=null", "hydra/job_logging=none", "hydra/hydra_logging=none"]
        folders = [f"hydra.sweep.dir={quoted(str(root))}", "hydra.sweep.subdir=."]
        shared = [choices(override)[0] for override in overrides if key_of(override) != "out"]
        with self._plain_errors(overrides):
            config = self._composed([*quiet, *shared, *folders], RunMode.MULTIRUN)
            HydraConfig.instance().set_config(config)
            launcher = Plugins.instance().instantiate_launcher(
                hydra_context=HydraContext(self._hydra.config_loader, Callbacks(config)),
                task_function=task,
                config=config,
            )
        own = [override for override in shared if not override.lstrip("+").startswith("hydra")]
        jobs = [[*own, f"+job_number={number}"] for number in range(count)]
        return [job.return_value for job in launcher.launch(jobs, initial_job_idx=0)]

    def _composed(self, overrides: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
        return self._hydra.compose_config(self._name, list(overrides), mode)

    @contextmanager
    def _plain_errors(self, overrides: Sequence[str]) -> Iterator[None]:
        try:
            yield
        except MissingMandatoryValue as error:
            raise SettingError(f"{error.full_key} needs a value: {error.full_key}=...") from error
        except MissingConfigException as error:
            group, _, name = str(error.missing_cfg_file).rpartition("/")
            options = ", ".join(error.options or []) or "a config that exists"
            extra = " For Slurm, install accesseq[slurm]." if "submitit" in name else ""
            raise SettingError(f"{group}={name} is not known. Choose {options}.{extra}") from error
        except (HydraException, OmegaConfBaseException, YAMLError) as error:
            unknown = re.search(r"Could not override '([^']+)'", str(error))
            if unknown:
                raise SettingError(self._unknown_key(unknown[1], overrides)) from error
            raise SettingError(" ".join(str(error).split("full_key")[0].split())) from error

    def _unknown_key(self, key: str, overrides: Sequence[str]) -> str:
        groups = [choices(o)[0] for o in overrides if "." not in key_of(o) and key_of(o) != key]
        try:
            known = list(_keys(OmegaConf.to_container(self._composed(groups))))
        except HydraException:
            known = []
        typed = next((as_typed(o) for o in overrides if key_of(o) == key), key)
        meant = difflib.get_close_matches(key, known, 1, 0.75)
        meant = meant or [k for k in known if k.endswith(f".{key}")]
        if meant:
            hint = f"Did you mean {meant[0]}?"
        elif key.startswith("city."):
            hint = "Each kind of city has its own keys; begin with city=files or city=folder."
        elif key.startswith(("scorer.", "network.")):
            hint = f"An argument of your own class is written +{typed}."
        else:
            hint = f"`accesseq {self.verb} --cfg job` lists them."
        return f"{typed}: {self.verb} has no setting {key}. {hint}"


def _keys(node: object, prefix: str = "") -> Iterator[str]:
    if isinstance(node, dict):
        for key, value in node.items():
            if key != "hydra":
                yield f"{prefix}{key}"
                yield from _keys(value, f"{prefix}{key}.")
