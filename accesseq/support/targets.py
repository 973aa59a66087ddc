"""Objects named in config by `_target_`, ours or a user's."""

import ast
import importlib
import inspect
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from accesseq.errors import SettingError
from accesseq.support.storage import sha256

# Every scorer accepts these and uses its own, so that one sweep can mix scorers.
SHARED_SCORER_KEYS = ("alpha", "model", "device", "passes", "draws")
_SPECIAL = ("_target_", "_partial_", "_recursive_", "_convert_")


def import_from_here() -> None:
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # last, so that a stray file cannot shadow a package


def locate(target: object, key: str) -> Any:
    """The object `module.name`. The module may be a file in the working folder."""
    module_name, _, name = str(target).rpartition(".")
    if not module_name or module_name.startswith("."):
        raise SettingError(f"{key}={target}: write module.Name, as in mine.Scorer for mine.py.")
    import_from_here()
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
    """SHA-256 of each file in the working folder that the targets name, or that those import."""
    found: dict[str, str] = {}
    modules = [target.rpartition(".")[0] for target in targets]
    while modules:
        base = Path(*modules.pop().split("."))
        for file in (Path(f"{base}.py"), base / "__init__.py") if base.parts else ():
            if file.as_posix() not in found and file.is_file() and not _is_ours(file):
                found[file.as_posix()] = sha256(file)
                modules += _imported_by(file)
    return found


def _imported_by(file: Path) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):  # importing it will say so
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                home = file.parts[: -node.level] if node.level else ()
                module = ".".join([*home, *filter(None, [node.module])])
                yield from (module, *(f"{module}.{alias.name}" for alias in node.names))


def _is_ours(file: Path) -> bool:
    root = Path(__file__).resolve().parents[2]
    return any(file.resolve().is_relative_to(root / name) for name in ("accesseq", "learn"))


def instantiate(node: Mapping[str, Any], key: str, optional: Collection[str] = ()) -> Any:
    """Call the node's `_target_` with its other keys. `optional` ones go only where they fit.

    As in Hydra, nested targets are built first, and `_args_`, `_partial_` and `_recursive_` hold.
    """
    target = locate(node.get("_target_"), f"{key}._target_")
    given = {name: value for name, value in node.items() if name not in _SPECIAL}
    given["_args_"] = node.get("_args_", [])
    if node.get("_recursive_", True):
        given = {name: _built(value, f"{key}.{name}") for name, value in given.items()}
    args = given.pop("_args_")
    try:
        signature = inspect.signature(target)
    except ValueError:  # written in C
        signature = inspect.signature(lambda *_, **__: None)
    except TypeError as error:
        raise SettingError(f"{key}: cannot make {node['_target_']}: {error}.") from error
    for name in optional:
        if name not in signature.parameters or given.get(name) is None:
            given.pop(name, None)
    if node.get("_partial_"):
        return partial(target, *args, **given)
    try:
        signature.bind(*args, **given)
    except TypeError as error:
        raise SettingError(f"{key}: cannot make {node['_target_']}: {error}.") from error
    return target(*args, **given)


def _built(value: Any, key: str) -> Any:
    if isinstance(value, list):
        return [_built(item, key) for item in value]
    if not isinstance(value, dict):
        return value
    if "_target_" in value:
        return instantiate(value, key)
    return {name: _built(item, f"{key}.{name}") for name, item in value.items()}


def targets_in(node: object) -> Iterator[str]:
    """Every `_target_` in a config node, however deep."""
    if isinstance(node, dict) and node.get("_target_"):
        yield str(node["_target_"])
    if isinstance(node, dict | list):
        for value in node.values() if isinstance(node, dict) else node:
            yield from targets_in(value)
