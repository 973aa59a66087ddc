"""Objects named in config by `_target_`, ours or a user's."""

import importlib
import inspect
import sys
from collections.abc import Collection, Iterable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import yaml

from accesseq.errors import SettingError
from accesseq.settings import check_choice
from accesseq.storage import sha256

# Every scorer accepts these and uses its own, so that one sweep can mix scorers.
SHARED_SCORER_KEYS = ("alpha", "model", "device")


def locate(target: object, key: str) -> Any:
    """The object `module.name`. The module may be a file in the working folder."""
    module_name, _, name = str(target).rpartition(".")
    if not module_name or module_name.startswith("."):
        raise SettingError(f"{key}={target}: write module.Name, as in mine.Scorer for mine.py.")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # last, so that a stray file cannot shadow a package
    try:
        module = importlib.import_module(module_name)
    except (ImportError, SyntaxError) as error:
        raise SettingError(
            f"{key}={target}: cannot import {module_name} from {Path.cwd()} "
            f"or the installed packages ({error})."
        ) from error
    if not hasattr(module, name):
        raise SettingError(f"{key}={target}: {module.__file__} has no {name}.")
    return getattr(module, name)


def own_code(targets: Iterable[str]) -> dict[str, str]:
    """SHA-256 of each file in the working folder that one of the targets names."""
    modules = (target.rpartition(".")[0] for target in targets)
    files = (Path(*module.split(".")).with_suffix(".py") for module in modules if module.strip("."))
    return {
        file.as_posix(): sha256(file) for file in files if file.is_file() and not _is_ours(file)
    }


def _is_ours(file: Path) -> bool:
    return file.resolve().is_relative_to(Path(__file__).resolve().parent)


def instantiate(node: Mapping[str, Any], key: str, optional: Collection[str] = ()) -> Any:
    """Call the node's `_target_` with its other keys. `optional` ones go only where they fit."""
    target = locate(node.get("_target_"), f"{key}._target_")
    try:
        signature = inspect.signature(target)
        arguments = {
            name: value
            for name, value in node.items()
            if name != "_target_"
            and (name not in optional or (name in signature.parameters and value is not None))
        }
        signature.bind(**arguments)
    except (TypeError, ValueError) as error:
        raise SettingError(f"{key}: cannot make {node['_target_']}: {error}.") from error
    return target(**arguments)


def packaged_names(group: str) -> list[str]:
    files = (resources.files("accesseq.conf") / group).iterdir()
    return sorted(file.name[:-5] for file in files if file.name.endswith(".yaml"))


def packaged(group: str, name: str) -> dict[str, Any]:
    """One option of a config group, as its file has it."""
    check_choice(group, name, packaged_names(group))
    text = (resources.files("accesseq.conf") / group / f"{name}.yaml").read_text("utf-8")
    node: dict[str, Any] = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)) or {}
    node.pop("defaults", None)
    return node
