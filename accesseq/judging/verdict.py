"""`accesseq judge`: the scores as a table, a plot and a page."""

import shutil
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from accesseq.errors import AccesseqWarning, SettingError, counted
from accesseq.inputs.tables import write_table
from accesseq.judging.cases import VERSION
from accesseq.judging.cases import cases as cases_named
from accesseq.judging.trials import SEEN, TILES_ONLY, Method, methods_named, run_trials
from accesseq.model.measures import NAMES
from accesseq.output.drawing import COLOURS, rendered, styled
from accesseq.output.job import RECORD, Job
from accesseq.output.pages import write_page
from accesseq.output.terminal import columns
from accesseq.planning.scorers.tiles_only import TilesOnly
from accesseq.planning.search import Search
from accesseq.planning.state import Scorer
from accesseq.support.checks import check_choice, check_flag, check_whole
from accesseq.support.options import packaged
from accesseq.support.storage import PathLike, new_folder, require_vacant
from accesseq.support.targets import SHARED_SCORER_KEYS, instantiate

YOURS = "yours"
LEAST_SHARE = 1e-3  # in a geometric mean, of a plan that gains nothing or does harm
_HEADER = (
    "Cases",
    "Design",
    "Method",
    "Share of the best gain",
    "Median",
    "Worst case",
    "CPU seconds",
)


def judge(
    scorer: Any = "paper",
    *,
    cases: str | Sequence[PathLike] = ("synthetic", "real"),
    designs: str | Sequence[str] = ("paper", "free"),
    fleets: str | Sequence[str] = "usual",
    rivals: str | Sequence[PathLike] = (),
    tiles_only: bool = False,
    refine: Search | None = None,
    objective: str | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """The rows of `accesseq judge`'s scores.csv, and after them those of its rivals.csv.

    scorer: an object, or a config name such as "learned".
    cases, designs, fleets: as the keys of those names; each takes "all".
    rivals: names of our methods, model files, or folders of them.
    tiles_only: the scorer, and the model files among the rivals, by tile scores alone.
    refine: a Search, to improve each of the scorer's plans.
    objective: by default each design's own.
    seed: for the random scorer and the search.
    """
    check_flag("tiles_only", tiles_only)
    name = scorer if isinstance(scorer, str) else type(scorer).__name__
    if isinstance(scorer, str):
        scorer = instantiate(packaged("scorer", scorer), "scorer", SHARED_SCORER_KEYS)
    if not isinstance(refine, Search | None):
        raise SettingError(f"refine={refine!r}: give an accesseq.Search, or None.")
    config: dict[str, Any] = {
        "cases": cases,
        "designs": designs,
        "fleets": fleets,
        "rivals": rivals,
    }
    config |= {"tiles_only": tiles_only, "objective": objective, "seed": seed}
    method, name = _own_method(scorer, refine, name, tiles_only)
    with tempfile.TemporaryDirectory() as kept:
        scores = _tried(method, config, Path(kept))[0]
    scores = scores.sort_values("method", key=lambda own: own != YOURS, kind="stable")
    name += " (yours)" * (name in set(scores["method"]))
    return scores.replace({"method": {YOURS: name}}).reset_index(drop=True)


def _own_method(
    scorer: Scorer, refine: Search | None, name: str, tiles_only: bool
) -> tuple[Method, str]:
    method = Method(TilesOnly(scorer) if tiles_only else scorer, refine)
    return method, name + TILES_ONLY * tiles_only + " + search" * bool(refine)


def _tried(
    method: Method, config: Mapping[str, Any], kept: Path
) -> tuple[pd.DataFrame, pd.DataFrame]:
    objective, seed = config.get("objective"), config.get("seed", 0)
    check_choice("objective", objective or NAMES[0], NAMES)
    check_whole("seed", seed, 0)
    rivals = methods_named(_listed(config, "rivals", []), config.get("tiles_only", False))
    chosen = cases_named(
        _listed(config, "cases", ["synthetic"]),
        _listed(config, "designs", ["paper"]),
        objective,
        _listed(config, "fleets", ["usual"]),
    )
    with warnings.catch_warnings():  # the cases' own notes are no news
        warnings.filterwarnings(
            "ignore", "(?!.*(left out of the cases|best plan known|trained with))", AccesseqWarning
        )
        return run_trials(chosen, {YOURS: method} | rivals, seed, kept)


def run_job(job: Job, scorer: Scorer, refine: Search | None, name: str) -> str:
    """Write the job's folder, going on from the cases that a stopped run finished."""
    check_flag("tiles_only", tiles_only := job.config.get("tiles_only", False))
    method, name = _own_method(scorer, refine, name, tiles_only)
    require_vacant(job.out)
    scores, plans = _tried(
        method, job.config, kept := job.out / f".cases.partial-{job.identity[:8]}"
    )
    own, summary = scores[scores["method"] == YOURS], summarised(scores)
    rows = [
        (*row[:3], f"{row[3]:.3f}", f"{row[4]:.3f}", f"{row[5]:.3f}", f"{row[6]:.2f}")
        for row in summary.replace({"method": {YOURS: f"{name} (yours)"}}).itertuples(index=False)
    ]
    with new_folder(job.out, last=RECORD) as folder:
        write_table(own.assign(method=name), folder / "scores.csv")
        write_table(scores[scores["method"] != YOURS], folder / "rivals.csv")
        write_table(plans, folder / "best_plans.csv")
        plot = rendered(quality_against_time(summary), folder / "quality_against_time")
        content = {"rows": rows, "header": _HEADER, "cases": own.to_dict("records")}
        write_page(
            "judge.html",
            folder / "report.html",
            name=name,
            plot=plot,
            cases_version=VERSION,
            **content,
        )
        job.write_record(folder)
    shutil.rmtree(kept, ignore_errors=True)
    unseen, gist = own[own["group"] != SEEN], f"{name} has no case here that it has not seen."
    if len(shares := unseen["share"].dropna()):
        share, known = geometric_mean(shares), counted(len(shares), "case")
        gist = f"{name} reaches {share:.3f} of the best known gain on {known}."
    if hopeless := len(unseen) - len(shares):
        gist += f" In {hopeless} cases no plan is known that gains anything, so they do not count."
    if len(unseen) < len(own):
        gist += (
            f" Its model was fine-tuned on the city of {len(own) - len(unseen)}, listed as {SEEN}."
        )
    if tiles_only and "learned" in set(scores["method"]):
        gist += " The rival learned is the whole scorer; learned_tiles is its tile scores alone."
    return f"{gist}\n\n{columns([_HEADER, *rows], left=3)}\n\nReport: {job.out / 'report.html'}"


def _listed(config: Mapping[str, Any], key: str, default: Sequence[str]) -> list[str]:
    value = config.get(key, default)
    if isinstance(value, Mapping):
        raise SettingError(f"{key}={value}: give a name or a list of names.")
    return [str(item) for item in np.ravel([] if value is None else value)]


def geometric_mean(values: "pd.Series[Any]") -> float:
    return float(np.exp(np.log(values.clip(LEAST_SHARE)).mean()))


def with_best_alpha(scores: pd.DataFrame) -> pd.DataFrame:
    """`paper_1`, `paper_2`, ... become one method, `paper`, with each case's best α."""
    paper = scores["method"].str.fullmatch(r"paper_\d")
    best = scores[paper].sort_values("share", kind="stable").drop_duplicates("case", keep="last")
    return pd.concat([scores[~paper], best.assign(method="paper")])


def summarised(scores: pd.DataFrame) -> pd.DataFrame:
    """Geometric means by group, design and method."""
    groups = with_best_alpha(scores).groupby(["group", "design", "method"], as_index=False)
    summary = groups.agg(
        share=("share", geometric_mean),
        median=("share", "median"),
        worst=("share", "min"),
        seconds=("seconds", geometric_mean),
    )
    return summary.sort_values(["group", "design", "seconds"], ascending=[True, False, True])


@styled()
def quality_against_time(summary: pd.DataFrame) -> Figure:
    """The shortfall from the best plan, on a scale that is logarithmic above 0.1%."""
    groups, designs = (list(summary[key].unique()) for key in ("group", "design"))
    figure = Figure(figsize=(4.6 * len(designs) + 2, 3.6 * len(groups)), layout="constrained")
    panels = figure.subplots(len(groups), len(designs), squeeze=False)
    methods = sorted(summary["method"].unique(), key=lambda method: (method != YOURS, method))
    dots = {}
    for row in summary.to_dict("records"):
        axes, number = (
            panels[groups.index(row["group"]), designs.index(row["design"])],
            methods.index(row["method"]),
        )
        marker = "*" if row["method"] == YOURS else "osD^"[number // len(COLOURS) % 4]
        point = (row["seconds"], 100 * (1 - row["share"]), 170 if marker == "*" else 40)
        dots[row["method"]] = axes.scatter(*point, COLOURS[number % len(COLOURS)], marker=marker)
        axes.set_title(f"cases={row['group']}, {row['design']} design")
    for axes in panels.flat:
        axes.set_yscale("symlog", linthresh=0.1, linscale=0.3)
        axes.set(xscale="log", xlabel="CPU seconds", ylabel="Short of the best known gain (%)")
        axes.set_ylim(130, min(-0.03, 100 * (1 - summary["share"].max()) * 2))
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.grid(color="#e5e8ec")
        axes.set_axisbelow(True)
    figure.legend([dots[method] for method in methods], methods, loc="outside right upper")
    return figure
