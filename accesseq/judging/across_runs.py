"""`accesseq compare` for runs of `judge`: intervals and paired tests over cities."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from accesseq.errors import warn
from accesseq.inputs.archives import unreadable
from accesseq.inputs.tables import write_table
from accesseq.judging.trials import SEEN
from accesseq.judging.verdict import LEAST_SHARE, with_best_alpha
from accesseq.output.job import require_uncut
from accesseq.output.pages import write_page
from accesseq.output.runs import differences
from accesseq.output.terminal import columns
from accesseq.settings import flattened
from accesseq.support.arrays import Floats
from accesseq.support.storage import is_partial

_RESAMPLES = 10_000
_TASK = ["group", "design", "objective"]
_FIGURES = ("{cities}", "{quality:.3f}", "{low:.3f} to {high:.3f}", "{p:.3f}", "{seconds:.2f}")
_HEADER = ("Cases", "Design", "Method", "Cities", "Quality", "95% interval", "p", "CPU seconds")


def find_judgings(root: Path) -> list[Path]:
    return sorted(path.parent for path in root.rglob("rivals.csv") if not is_partial(path))


def fill_judgings(folders: Sequence[Path], out: Path, stem: str) -> str:
    """Write the table as CSV, LaTeX and a page, and return it for the terminal."""
    table = compared(_read(folders))
    write_table(table, out / f"{stem}.csv")
    rows = [
        (
            *(row["group"], f"{row['design']}, {row['objective']}", row["method"]),
            *(_or_dash(form, row) for form in _FIGURES),
        )
        for row in table.to_dict("records")
    ]
    style = pd.DataFrame(rows, columns=_HEADER).style.hide().format(escape="latex")
    latex = style.format_index(escape="latex", axis=1).to_latex(
        hrules=True, column_format="lllrrrrr"
    )
    (out / f"{stem}.tex").write_text(latex.replace("–", "--"), "utf-8")
    page = "report.html" if stem == "runs" else f"{stem}.html"
    write_page("judgings.html", out / page, header=_HEADER, rows=rows)
    return columns([_HEADER, *rows], left=3)


def _or_dash(form: str, row: dict[Any, Any]) -> str:
    return "–" if "nan" in (text := form.format(**row)) else text


def _read(folders: Sequence[Path]) -> pd.DataFrame:
    """A row for each run, case and method. A method's name has the settings in which it varies."""
    own, rivals, settings = [], [], []
    for folder in folders:
        require_uncut(folder)
        with unreadable(folder, "a run of judge"):
            own.append(pd.read_csv(folder / "scores.csv"))
            rivals.append(with_best_alpha(pd.read_csv(folder / "rivals.csv")))
            config = flattened(yaml.safe_load((folder / "config.yaml").read_text("utf-8")))
        settings.append({k: v for k, v in config.items() if k.startswith(("scorer.", "refine."))})
    names = pd.Series([scores["method"].iloc[0] for scores in own])
    names += differences(pd.DataFrame(settings, dtype=object), names)
    taken = {name for scores in rivals for name in scores["method"]}
    names = names.mask(names.isin(taken), names + " (yours)")
    named = (scores.assign(method=name) for scores, name in zip(own, names, strict=True))
    scores = pd.concat([*named, *filter(len, rivals)], ignore_index=True)
    named_in_case = scores["case"].str.extract(r"(?P<city>.*)-\w+-(?P<objective>\w+)$")
    scores = scores.combine_first(named_in_case)  # earlier runs have no column for the city
    unseen = scores[~scores["group"].isin((SEEN, "fine"))]  # those repeat a city
    return (
        pd.concat([scores, unseen.assign(group="all")]) if unseen["group"].nunique() > 1 else scores
    )


def compared(scores: pd.DataFrame) -> pd.DataFrame:
    """Geometric means. A city's seeds and fleets are not independent, so they are averaged."""
    logs = scores.assign(
        share=np.log(scores["share"].clip(LEAST_SHARE)), seconds=np.log(scores["seconds"])
    )
    rows = []
    for task, own in logs.groupby(_TASK):
        if (shares := own.pivot_table("share", "city", "method")).empty:
            continue
        if shares.isna().any(axis=None):
            warn(f"In {', '.join(map(str, task))}, not every method ran on every city.")
        ranked = shares.mean().sort_values(ascending=False)
        for method, mean in ranked.items():
            by_city = shares[method].dropna().to_numpy()
            behind = (shares[ranked.index[0]] - shares[method]).dropna().to_numpy()
            seconds = own.loc[own["method"] == method, "seconds"].mean()
            figures = np.exp([mean, *_interval(by_city), seconds])
            p = np.nan if method == ranked.index[0] else _paired_p(behind)
            rows.append((*task, method, len(by_city), *figures, p))
    names = ["method", "cities", "quality", "low", "high", "seconds", "p"]
    return pd.DataFrame(rows, columns=[*_TASK, *names])


def _interval(by_city: Floats) -> Floats:
    """Of the mean, by resampling the cities."""
    if len(by_city) < 2:
        return np.full(2, np.nan)
    means = np.random.default_rng(0).choice(by_city, (_RESAMPLES, len(by_city))).mean(axis=1)
    return np.quantile(means, [0.025, 0.975])


def _paired_p(differences_by_city: Floats) -> float:
    """Two-sided, by flipping the signs of the differences."""
    from scipy.stats import permutation_test

    if len(differences_by_city) < 2:
        return np.nan
    how: dict[str, Any] = {"permutation_type": "samples", "n_resamples": _RESAMPLES}
    return float(permutation_test((differences_by_city,), np.mean, random_state=0, **how).pvalue)
