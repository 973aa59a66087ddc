"""Hydra's composition, with its errors put into plain words."""

import difflib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException
from yaml import YAMLError

from accesseq.cli.overrides import as_typed, key_of, unglobbed, with_first_value
from accesseq.errors import SettingError
from accesseq.settings import flattened


class OurTree(SearchPathPlugin):
    """Ahead of Hydra's tree, for our defaults of hydra.*; and a user's ahead of ours."""

    own_folder: str | None = None

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        search_path.prepend("accesseq", "pkg://accesseq.conf")
        if self.own_folder:
            search_path.prepend("command-line", f"file://{Path(self.own_folder).resolve()}")


class Configs:
    def __init__(self, verb: str, folder: str | None = None, name: str | None = None) -> None:
        if folder and not Path(folder).is_dir():
            raise SettingError(f"--config-dir {folder} is not a folder.")
        self.verb, self.name = verb, name or {"city": "build_city"}.get(verb, verb)
        self.flags = ["--config-dir", folder] if folder else []
        self.flags += ["--config-name", name] if name else []
        OurTree.own_folder = folder
        Plugins.instance().register(OurTree)

    def first(self, overrides: Sequence[str]) -> tuple[DictConfig, list[str]]:
        """The config with the first of each list of values; and the overrides, globs listed."""
        with self.plain_errors(overrides), initialize(None, "accesseq", version_base="1.3"):
            listed = [unglobbed(override, overrides) for override in overrides]
            if any(override.startswith("~") for override in listed):  # Hydra cannot delete a null
                whole = compose(self.name, [with_first_value(o) for o in listed if o[0] != "~"])
                values = flattened(cast(dict[str, Any], OmegaConf.to_container(whole)))
                listed = [o for o in listed if o[0] != "~" or values.get(o[1:], 0) is not None]
            firsts = list(map(with_first_value, listed))
            return compose(self.name, firsts, return_hydra_config=True), listed

    @contextmanager
    def plain_errors(self, overrides: Sequence[str]) -> Iterator[None]:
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

    def settings(self, config: DictConfig) -> dict[str, Any]:
        """The job's own settings, as plain values."""
        with self.plain_errors([]):
            keys = [str(key) for key in config if key not in ("hydra", "jobs", "out")]
            own = OmegaConf.masked_copy(config, keys)
            values = OmegaConf.to_container(own, resolve=True, throw_on_missing=True)
        return cast(dict[str, Any], values)

    def _unknown_key(self, key: str, overrides: Sequence[str]) -> str:
        groups = [o for o in overrides if "." not in key_of(o) and key_of(o) != key]
        if len(groups) == len(overrides):  # it was not typed, so a config file names it
            return (
                f"{self.verb} has no setting {key}, which {' '.join(groups) or 'its config'} sets."
            )
        if key == "experiment":
            return f"{self.verb} takes no experiment; all verbs but compare and judge do."
        known: list[str] = []
        with suppress(SettingError):
            tree = cast(dict[str, Any], OmegaConf.to_container(self.first(groups)[0]))
            known = [k for k in (*tree, *flattened(tree)) if not k.startswith("hydra")]
        typed = next((as_typed(o) for o in overrides if key_of(o) == key), key)
        meant = difflib.get_close_matches(key, known, 1, 0.75)
        if meant := meant or [k for k in known if k.endswith(f".{key}")]:
            hint = f"Did you mean {meant[0]}?"
        elif key.startswith(
            (
                "scorer.",
                "network.",
                "optimizer.",
                "callbacks.",
                "logger.",
                "city.groups.",
                "city.destinations.",
            )
        ):
            hint = f"A key of your own is written +{typed}."
        elif key.startswith("city."):
            hint = "Each kind of city has its own keys; begin with city=files or city=folder."
        else:
            hint = f"`accesseq {self.verb} --cfg job` lists them."
        return f"{typed}: {self.verb} has no setting {key}. {hint}"
