"""What a model file may make us import and call. Models get passed around."""

import sys
import warnings
from pathlib import Path

from torch import nn

from accesseq.errors import InputError, UrgentWarning
from accesseq.support.targets import locate, targets_in
from learn.model_spec import ModelSpec
from learn.networks.layers import stock_target

_KNOWN = ("learn", "torch.nn", "torch_geometric.nn")


def vet(spec: ModelSpec, path: Path) -> None:
    """Refuse what no model needs, and name each foreign module, before anything is imported."""
    built = list(targets_in(spec.network))
    network = str(spec.network.get("_target_"))
    if network.startswith("learn.") or "@area" in spec.features:  # these build what such keys name
        names = (spec.network.get(key) for key in ("layer", "model"))
        built += [stock_target(name) for name in names if isinstance(name, str)]
    named = [*built, *(name for name in spec.features if "." in name)]
    modules = list(dict.fromkeys(target.rpartition(".")[0] for target in named))
    for module in filter(_is_forbidden, modules):
        raise InputError(
            f"{path} names the module {module}. A model may not use the standard library or a "
            "__main__ module; put your network and features in a file of their own."
        )
    for module in (module for module in modules if not _is_known(module)):
        notice = f"{path} makes accesseq import the module {module}, and so run its code."
        warnings.warn(notice, UrgentWarning, stacklevel=4)

    # Building a network calls its nested targets: layers, or the network's own helpers.
    home = network.partition(".")[0]
    for target in built:
        found = locate(target, "network")
        made_in = str(getattr(found, "__module__", "builtins"))
        is_helper = made_in.partition(".")[0] == home and home not in (
            "learn",
            "accesseq",
            "torch",
            "torch_geometric",
        )
        if not (is_helper or (isinstance(found, type) and issubclass(found, nn.Module))):
            raise InputError(f"{path} would call {target}, which is no torch.nn.Module.")


def _is_forbidden(module: str) -> bool:
    parts = module.split(".")
    return parts[0] in (*sys.stdlib_module_names, "test") or "__main__" in parts


def _is_known(module: str) -> bool:
    return any(module == known or module.startswith(f"{known}.") for known in _KNOWN)
