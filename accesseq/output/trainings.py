"""Training folders, read back as one table and one report."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from accesseq.inputs.archives import unreadable
from accesseq.inputs.tables import write_table
from accesseq.output import terminal
from accesseq.output.drawing import COLOURS, chart, rendered, styled
from accesseq.output.pages import write_page
from accesseq.output.runs import differences
from accesseq.settings import flattened
from accesseq.support.partials import is_partial

RECORD = "training.json"
HEADER = (
    "Training",
    "Seeds",
    "Validation quality",
    "Range",
    "Before training",
    "Formula",
    "Epochs",
)
_BEFORE_THEIR_KEYS = {"label_share": 1.0, "validate_every": 1, "second_stage_every": 5}
_NOT_CHOICES = ("format", "seed", "trained_on", "features", "code_sha256", "passes", "tiles_only")


def find_trainings(root: Path) -> list[Path]:
    return sorted(path.parent for path in root.rglob(RECORD) if not is_partial(path))


def fill_trainings(root: Path, folder: Path, failures: list[str], stem: str) -> str:
    """Write `stem`.csv and its report. Returns the table of means as text."""
    rows, choices, curves = [], [], []
    for training in find_trainings(root):
        name = training.relative_to(root).as_posix()
        if not (training / "model.safetensors").exists():
            failures.append(f"{name}: the training has not finished.")
            continue
        with unreadable(training, "a training"):
            record = json.loads((training / RECORD).read_bytes())
            curves.append(pd.read_csv(training / "curves.csv"))
            best = curves[-1].iloc[int(curves[-1]["validation_quality"].argmax())]
        network = record["network"].pop("_target_").removeprefix("learn.")
        network = record["network"].pop("model") if network == "StockNetwork" else network
        rows.append(
            {"run": name, "method": network, "seed": record["seed"], "epochs": len(curves[-1])}
            | dict(best)
        )
        choices.append(_choices(record))
    if not rows:
        return ""
    table, chosen = pd.DataFrame(rows), pd.DataFrame(choices, dtype=object)
    # Trainings may be averaged only if they differ in nothing but the seed.
    own = [key for key in chosen if str(key).startswith(("network.", "features", "loss."))]
    table["method"] += differences(chosen[own], table["method"])
    table["method"] += differences(chosen.drop(columns=own), pd.Series("", table.index))
    table = table.reindex(columns=[*dict.fromkeys([*table, "initial_quality", "formula_quality"])])
    from_one = table.assign(epoch=table["epoch"] + 1)  # as the terminal and the plots count
    write_table(from_one.rename(columns={"epoch": "best_epoch"}), folder / f"{stem}.csv")
    summary = [_means(str(method), group) for method, group in table.groupby("method")]
    plot = rendered(_by_epoch(table, curves), folder / "figures" / "trainings")
    header: tuple[str, ...] = HEADER
    if "left_out_quality" in table:
        header += ("On what was left out",)
        left_out = table.groupby("method")["left_out_quality"].mean()
        summary = [(*row, f"{left_out[row[0]]:.3f}".replace("nan", "")) for row in summary]
    by_labels = None
    if chosen["label_share"].nunique() > 1:
        by_labels = rendered(_by_labels(table), folder / "figures" / "quality_against_labels")
    content = {"rows": summary, "plot": plot, "by_labels": by_labels, "failures": failures}
    page = folder / ("report.html" if stem == "runs" else f"{stem}.html")
    write_page("trainings.html", page, header=header, **content)
    return terminal.columns([header, *summary])


def _choices(record: dict[str, Any]) -> dict[str, Any]:
    record = _BEFORE_THEIR_KEYS | record
    chosen = flattened({key: value for key, value in record.items() if key not in _NOT_CHOICES})
    chosen |= {f"features.{name}": "on" for name in record["features"]}
    return {
        key.removesuffix("_sha256"): str(value)[:8] if key.endswith("_sha256") else str(value)
        for key, value in chosen.items()
        if value is not None
    }


def _means(method: str, group: pd.DataFrame) -> tuple[str, ...]:
    quality = group["validation_quality"]
    spread = f"{quality.min():.3f} to {quality.max():.3f}" if len(group) > 1 else ""
    yardsticks = (
        f"{group[key].mean():.3f}".replace("nan", "")
        for key in ("initial_quality", "formula_quality")
    )
    return (
        method,
        str(len(group)),
        f"{quality.mean():.3f}",
        spread,
        *yardsticks,
        f"{group['epochs'].mean():.0f}",
    )


@styled()
def _by_epoch(table: pd.DataFrame, curves: list[pd.DataFrame]) -> Figure:
    figure, axes = chart("Epoch", "Validation plans: share of the best gain")
    for number, (method, group) in enumerate(table.groupby("method")):
        by_epoch = pd.concat([curves[row] for row in group.index]).groupby("epoch")
        quality = by_epoch["validation_quality"].agg(["mean", "min", "max"]).dropna()
        colour, epochs = COLOURS[number % len(COLOURS)], quality.index + 1
        axes.plot(epochs, quality["mean"], "o-", ms=3, color=colour, label=method)
        axes.fill_between(epochs, quality["min"], quality["max"], color=colour, alpha=0.2, lw=0)
    axes.locator_params(axis="x", integer=True)
    axes.legend(fontsize=7.5)
    return figure


@styled()
def _by_labels(table: pd.DataFrame) -> Figure:
    figure, axes = chart("Training cases", "Validation plans: share of the best gain")
    methods = table["method"].str.replace(r",? ?label_share=[\d.]+", "", regex=True)
    for number, (method, group) in enumerate(table.groupby(methods)):
        quality = group.groupby("training_cases")["validation_quality"].agg(["mean", "min", "max"])
        colour, cases = COLOURS[number % len(COLOURS)], quality.index
        axes.plot(cases, quality["mean"], "o-", ms=3, color=colour, label=method)
        axes.fill_between(cases, quality["min"], quality["max"], color=colour, alpha=0.2, lw=0)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.legend(fontsize=7.5)
    return figure
