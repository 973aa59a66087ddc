"""A stand-in for a CUDA graph: it repeats the very operations, on the very tensors, that it saw."""

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

# The host waits for their value or their shape, or else makes their tensor.
NEED_THE_HOST = (
    "_local_scalar_dense",
    "nonzero",
    "masked_select",
    "_unique2",
    "equal",
    "lift_fresh",
)


class Tape(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.calls = []

    def __torch_dispatch__(self, op, types, args=(), kwargs=None):
        name = op.overloadpacket.__name__
        masks = [x for x in tree_leaves(args[1:2]) if getattr(x, "dtype", None) == torch.bool]
        if name in NEED_THE_HOST or (name in ("index", "index_put_") and masks):
            raise RuntimeError(f"{name} is not permitted when a stream is capturing")
        result = op(*args, **kwargs or {})
        if not op.is_view and torch.Tag.inplace_view not in op.tags:
            # Autograd may reshape a tensor in place later on, so each is kept as it is now.
            self.calls.append((op, *torch.utils._pytree.tree_map(_alias, (args, kwargs, result))))
        return result

    @torch.no_grad()
    def replay(self):
        for op, args, kwargs, result in self.calls:
            again = op(*args, **kwargs or {})
            for old, new in zip(tree_leaves(result), tree_leaves(again), strict=True):
                if isinstance(old, torch.Tensor) and old.data_ptr() != new.data_ptr():
                    old.copy_(new)


def _alias(value):
    return value.detach() if isinstance(value, torch.Tensor) else value


def record(_, step):
    """In place of `Recorder.__call__`."""
    step()
    with Tape() as tape:
        outputs = step()
    return lambda: tape.replay() or outputs
