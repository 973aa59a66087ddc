"""A loss of the user's own: a function of the network's output and the batch."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from torch import Tensor

from accesseq.errors import SettingError
from accesseq.support.storage import digest
from accesseq.support.targets import instantiate, locate, own_code

LossFunction = Callable[[Any, Any], Tensor]


def own_loss(given: Mapping[str, Any] | LossFunction) -> LossFunction | None:
    """None unless it is a function, or a config node that names a function or a class."""
    if callable(given) or "_target_" not in given:
        return given if callable(given) else None
    is_class = isinstance(locate(given["_target_"], "loss._target_"), type)
    made: LossFunction = instantiate({**given, "_partial_": not is_class}, "loss")
    try:
        inspect.signature(made).bind("output", "batch")
    except (TypeError, ValueError) as error:
        raise SettingError(
            f"loss must be a function of the output and the batch: {error}."
        ) from error
    return made


def described(given: Mapping[str, Any] | LossFunction) -> dict[str, Any]:
    """For a training's record, so that it is never resumed with another loss."""
    if not callable(given):
        return {**given, "code_sha256": own_code([given["_target_"]])}
    named = given if inspect.isfunction(given) else type(given)
    record = {"_target_": f"{named.__module__}.{named.__qualname__}"}
    with suppress(OSError, TypeError):  # typed at a prompt
        record["code_sha256"] = digest(inspect.getsource(named))
    return record


def checked(loss: object, needs_gradient: bool) -> Tensor:
    if not isinstance(loss, Tensor) or loss.numel() != 1:
        found = tuple(loss.shape) if isinstance(loss, Tensor) else type(loss).__name__
        raise SettingError(f"The loss must be a tensor with one number, but is {found}.")
    if needs_gradient and not loss.requires_grad:
        raise SettingError(
            "The loss does not depend on the network's weights, so it teaches nothing."
        )
    return loss.reshape(())
