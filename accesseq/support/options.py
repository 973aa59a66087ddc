"""The packaged options of a config group, for Python callers, who run without Hydra.

This is the only code that reads conf/. A test holds it to Hydra's result for every option.
"""

from importlib import resources
from typing import Any

import yaml

from accesseq.support.checks import check_choice


def packaged_names(group: str) -> list[str]:
    files = (resources.files("accesseq.conf") / group).iterdir()
    return sorted(file.name[:-5] for file in files if file.name.endswith(".yaml"))


def packaged(group: str, name: str) -> dict[str, Any]:
    """One option, on top of its `defaults`. A value that refers to another group is None."""
    check_choice(group, name, packaged_names(group))
    text = (resources.files("accesseq.conf") / group / f"{name}.yaml").read_text("utf-8")
    own: dict[str, Any] = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)) or {}
    node: dict[str, Any] = {}
    for part in own.pop("defaults", ["_self_"]):
        node = _merged(node, own if part == "_self_" else packaged(group, part))
    return node


def _merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in over.items():
        if isinstance(value, dict):
            value = _merged(base.get(key) or {}, value)
        merged[key] = None if isinstance(value, str) and "${" in value else value
    return merged
