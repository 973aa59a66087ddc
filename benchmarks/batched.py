"""Plans a second of `BatchEvaluator.gains` by each back end, and how far their gains differ.

python -m benchmarks.batched

The torch back end runs on a GPU if there is one.
"""

import os
from functools import partial
from unittest.mock import patch

import numpy as np
import torch

import accesseq
import learn
from benchmarks.evaluator import per_s
from benchmarks.tables import markdown

ON_GPU = torch.cuda.is_available()
TILES, PLANS = 300, 2048 if ON_GPU else 64
# The fleets give about 60 zones, which cover the city.
DEMANDS = {"Usual": (accesseq.Demand(), 150), "Full": (accesseq.Demand(transit_share=1), 150)}


def _row(name: str) -> list[str]:
    demand, fleet = DEMANDS[name]
    settings = accesseq.Settings(demand=demand)
    evaluator = accesseq.Evaluator(accesseq.synthetic_city("radial", 1, TILES), settings=settings)
    core, in_torch = (learn.BatchEvaluator(evaluator, backend=own) for own in ("core", "torch"))
    torch.manual_seed(0)
    city = torch.zeros(PLANS, dtype=torch.long, device=core.device)
    buses = core.allocate(city, 0.1 * torch.randn(PLANS, core.max_tiles), fleet).buses
    with patch.dict(os.environ, NUMBA_NUM_THREADS="1"):
        rates = [per_s(partial(core.gains, city[:64], buses[:64]), 64)]
    rates += [per_s(partial(own.gains, city, buses), PLANS) for own in (core, in_torch)]
    exact = core.gains(city, buses)
    error = ((in_torch.gains(city, buses) - exact) / exact).abs().cpu().numpy()
    memory = f"{torch.cuda.max_memory_allocated() / 1e9:.1f}" if ON_GPU else ""
    errors = f"{np.nanmedian(error):.4%}, {np.nanmax(error):.3%}, {np.isnan(error).sum()}"
    zones = f"{buses.count_nonzero() / PLANS:.0f}"
    return [name, zones, *(f"{rate:,.0f}" for rate in rates), errors, *filter(None, [memory])]


def main() -> None:
    where = torch.cuda.get_device_name() if ON_GPU else "the CPU"
    header = ["Demand", "Zones", "One core", "All cores", f"`torch` on {where}"]
    header += ["Its error: median, most, unsettled", *["Peak GB"] * ON_GPU]
    print(markdown(header, [_row(name) for name in DEMANDS]))


if __name__ == "__main__":
    main()
