"""Training, a resume and a plan on a device that only pretends not to be the CPU.

python -m tests.learning.simulated_device LABELS OUT [careless]

As on CUDA, an operation on tensors of two devices raises. Reads back to the host, and copies
from it, are counted.
Registering a device is global, so this runs as a process of its own.
"""

import sys
from functools import partial

import torch
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.accelerators import CPUAccelerator
from lightning.pytorch.strategies import SingleDeviceStrategy
from torch.utils._pytree import tree_flatten, tree_map
from torch.utils.backend_registration import _setup_privateuseone_for_python_backend

import accesseq
import learn
from learn.networks.score_network import ScoreNetwork
from learn.training import trainer

_setup_privateuseone_for_python_backend("sim")
torch.sim.get_amp_supported_dtype = lambda: [torch.float16, torch.bfloat16]
DEVICE, aten = torch.device("sim", 0), torch.ops.aten
# Besides copies, those whose result's value or shape the host must wait for.
READS = (
    "_local_scalar_dense",
    "item",
    "is_nonzero",
    "nonzero",
    "masked_select",
    "equal",
    "_unique2",
)
COPIES = (aten._to_copy, aten.copy_, aten.to)
reads = []


class OnDevice(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, values):
        own = torch.Tensor._make_wrapper_subclass(
            cls,
            values.shape,
            values.stride(),
            values.storage_offset(),
            dtype=values.dtype,
            device=DEVICE,
        )
        own.values_on_cpu = values
        return own

    def __repr__(self):
        return f"sim {self.values_on_cpu!r}"

    def __format__(self, spec):
        return format(self.values_on_cpu, spec)

    def __reduce_ex__(self, protocol):
        return self.values_on_cpu.__reduce_ex__(protocol)

    def __deepcopy__(self, memo):
        return OnDevice(self.values_on_cpu.clone())

    def tolist(self):
        return self.cpu().tolist()

    @classmethod
    def __torch_dispatch__(cls, op, types, args=(), kwargs=None):
        kwargs, name = dict(kwargs or {}), op.overloadpacket.__name__
        tensors = [x for x in tree_flatten((args, kwargs))[0] if isinstance(x, torch.Tensor)]
        strays = [x for x in tensors if not isinstance(x, cls) and x.dim()]
        is_index = name.startswith("index") and not name.startswith(("index_select", "index_add"))
        if (
            strays
            and op.overloadpacket not in COPIES
            and not (is_index and isinstance(args[0], cls))
        ):
            raise RuntimeError(f"Expected all tensors to be on the same device, in {op}")
        stays = torch.device(kwargs.get("device") or DEVICE).type == "sim"
        stays = stays and not (op.overloadpacket is aten.copy_ and not isinstance(args[0], cls))
        by_mask = name == "index" and any(x.dtype == torch.bool for x in tensors[1:])
        if name in READS or by_mask or not stays or strays:
            reads.append(name)
        if "device" in kwargs:
            kwargs["device"] = torch.device("cpu")
        args_on_cpu, kwargs = tree_map(
            lambda x: x.values_on_cpu if isinstance(x, cls) else x, (args, kwargs)
        )
        args_on_cpu = [
            torch.device("cpu") if isinstance(x, torch.device) else x for x in args_on_cpu
        ]
        result = op(*args_on_cpu, **kwargs)
        if name.endswith("_") and result is not None:
            return args[0]
        return tree_map(lambda x: cls(x) if stays and isinstance(x, torch.Tensor) else x, result)


def _made(op, *args, **kwargs):
    return OnDevice(op(*args, **kwargs | {"device": torch.device("cpu")}))


def _copy(source, target, non_blocking=False):
    reads.append("a copy from the host")
    target.values_on_cpu.copy_(source)
    return target


library = torch.library.Library("aten", "IMPL")
for maker in (
    *(aten.empty.memory_format, aten.empty_strided.default, aten.linspace.default),
    *(aten.arange.default, aten.arange.start, aten.arange.start_step),
):
    library.impl(maker, partial(_made, maker), "PrivateUse1")
library.impl("_copy_from", _copy, "PrivateUse1")


class Simulated(CPUAccelerator):
    def setup_device(self, device):
        pass


class Watcher(Callback):
    """Counts the reads and copies within training steps, and may stop after an epoch."""

    stop_after, steps, reads_in_steps = None, 0, ()

    def on_train_batch_start(self, trainer, module, batch, number):
        reads.clear()
        assert all(isinstance(weights, OnDevice) for weights in module.parameters())

    def on_train_batch_end(self, trainer, module, outputs, batch, number):
        self.steps += 1
        if trainer.current_epoch % 2:  # the first after a start or a resume checks its step
            self.reads_in_steps += tuple(reads)

    def on_train_epoch_end(self, trainer, module):
        self.was_replayed = not module._replayed.has_failed

    def on_train_epoch_start(self, trainer, module):
        if trainer.current_epoch == self.stop_after:
            raise KeyboardInterrupt


def main(labels, out, careless=False):
    watcher = Watcher()

    def on_the_device(*, accelerator, devices, strategy, callbacks, **others):
        strategy = SingleDeviceStrategy(DEVICE, Simulated())
        return Trainer(strategy=strategy, callbacks=[*callbacks, watcher], **others)

    trainer.Trainer = on_the_device
    if careless:  # a tensor that is no buffer stays behind when its module moves
        ScoreNetwork.register_buffer = lambda self, name, tensor, **_: setattr(self, name, tensor)
    torch.set_num_threads(1)
    torch.__future__.set_overwrite_module_params_on_conversion(True)
    network = {"_target_": "learn.ScoreNetwork", "width": 12, "price_rounds": 4}
    how = {"max_epochs": 4, "batch_size": 99, "replay": True}
    train = partial(learn.train, labels, out, network=network, trainer=how)
    watcher.stop_after = 2
    try:
        train()
    except KeyboardInterrupt:
        first, watcher.stop_after = watcher.steps, None
    model = train()
    assert watcher.steps == 2 * first > 0, "it did not resume"
    assert watcher.was_replayed and not watcher.reads_in_steps, watcher.reads_in_steps
    city = accesseq.synthetic_city(tiles=50)
    there, here = (
        accesseq.plan(city, fleet=9, scorer=learn.LearnedScorer(model, device)).tiles["score"]
        for device in (DEVICE, "cpu")
    )
    assert reads and (there - here).abs().max() < 0.02 * here.max()
    batches_agree()
    print("trained, resumed and planned")


def batches_agree():
    cities = [accesseq.Evaluator(accesseq.synthetic_city(tiles=tiles)) for tiles in (40, 60)]
    scores, found = torch.randn(3, 80), []
    for device in (DEVICE, "cpu"):
        batch, city = learn.BatchEvaluator(cities, device, "torch"), [1, 0, 1]
        given = scores[:, : batch.max_tiles].to(device).requires_grad_()
        batch.allocate(city, given, 5, noise=0.1).log_chance.sum().backward()
        envs = learn.BatchEnv(batch, 3, fleet=1)
        envs.reset(options={"city": city})
        gains = batch.gains(city, batch.allocate(city, given, 5).buses)
        found.append(torch.cat([gains, envs.step([0, 1, 2])[1]]))
    assert isinstance(found[0], OnDevice) and found[0].cpu().allclose(found[1])


if __name__ == "__main__":
    main(*sys.argv[1:])
