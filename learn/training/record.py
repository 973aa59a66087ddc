"""What a training's folder and its model say of it."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from accesseq.errors import SettingError
from accesseq.for_learning import unreadable
from accesseq.support.storage import require_vacant, write_json
from learn.data.instances import SPLITS
from learn.training.clock import PARTS
from learn.training.module import QUALITY

RECORD = "training.json"
_FORMAT = 1


def claim(folder: Path, recipe: Mapping[str, Any]) -> None:
    """Make sure that the folder is new, or holds this very training."""
    record = json.loads(json.dumps({"format": _FORMAT, **recipe}))
    if not (folder / RECORD).exists():
        require_vacant(folder)
        write_json(folder / RECORD, record)
    with unreadable(folder / RECORD, "the record of a training"):
        earlier = json.loads((folder / RECORD).read_bytes())
    changed = [key for key in record if earlier.get(key, record[key]) != record[key]]
    if changed:
        raise SettingError(
            f"out={folder} holds a training with another {', '.join(changed)}, and nothing is "
            "overwritten. Name a new folder."
        )


def curves_in(folder: Path) -> pd.DataFrame:
    """One row per epoch, over all the attempts that it took."""
    logs = sorted(folder.glob("logs/*/metrics.csv"), key=lambda p: int(p.parent.name.split("_")[1]))
    rows = pd.concat(pd.read_csv(log) for log in logs if log.stat().st_size)
    columns = ["loss", "validation_loss", "learning_rate", QUALITY, "graphs_per_s", *PARTS]
    return rows.reindex(columns=["epoch", *columns]).groupby("epoch", as_index=False).last()


def sources(abouts: Sequence[Mapping[str, Any]], earlier: Mapping[str, Any]) -> dict[str, Any]:
    """What the weights have seen, in this training and in that of the model it started from."""
    found = {
        f"{split}_sources": {own["source"] for own in abouts if own["split"] == split}
        for split in SPLITS
    }
    found["credits"] = {credit for own in abouts for credit in own["credits"]}
    found["tuned_on"] = {
        own[key] for own in abouts if own.get("tuning") for key in ("source", "name")
    }
    return {key: sorted(values | set(earlier.get(key, ()))) for key, values in found.items()}
