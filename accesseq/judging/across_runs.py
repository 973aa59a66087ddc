"""`accesseq compare` for runs of `judge`: intervals and paired tests over cities."""

from collections.abc import Sequence
from os.path import commonprefix
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml

from accesseq.errors import InputError, counted, some, warn
from accesseq.inputs.archives import unreadable
from accesseq.inputs.tables import write_table
from accesseq.judging.cases import FURTHER_GROUPS
from accesseq.judging.trials import METHODS, SEEN, TILES_ONLY
from accesseq.judging.verdict import LEAST_SHARE, quality_against_time, with_best_alpha
from accesseq.output.drawing import rendered
from accesseq.output.job import require_uncut
from accesseq.output.pages import write_page
from accesseq.output.runs import differences
from accesseq.output.terminal import columns
from accesseq.settings import flattened
from accesseq.support.arrays import Floats
from accesseq.support.partials import is_partial

_RESAMPLES = 10_000
_TASK = ["group", "design", "objective"]
_OF_METHOD = ("scorer.", "refine.")
_CASE = ["case", "fleet", "tiles"]  # two city folders may have one name
_COLUMNS = {
    "Cities": "{cities}",
    "Quality": "{quality:.3f}",
    "95% interval": "{low:.3f} to {high:.3f}",
    "Median": "{median:.3f}",
    "Training seeds": "{seeds}: {worst_seed:.3f} to {best_seed:.3f}",
    "p": "{p:.3f}",
    "CPU seconds": "{seconds:.2f}",
}


def find_judgings(root: Path) -> list[Path]:
    return sorted(path.parent for path in root.rglob("rivals.csv") if not is_partial(path))


def fill_judgings(folders: Sequence[Path], out: Path, failures: list[str], stem: str) -> str:
    """Write the table as CSV, LaTeX and a page, and return it for the terminal."""
    runs = []
    for folder in folders:
        try:
            runs.append(_read(folder))
        except InputError as error:
            failures.append(str(error))
    if not runs:
        return ""
    table = compared(_joined(runs))
    write_table(table, out / f"{stem}.csv")
    forms = {k: v for k, v in _COLUMNS.items() if "seeds" not in k or table["seeds"].max() > 1}
    header = ("Cases", "Design", "Method", *forms)
    rows = [
        (
            *(row["group"], f"{row['design']}, {row['objective']}", row["method"]),
            *(_or_dash(form, row) for form in forms.values()),
        )
        for row in table.to_dict("records")
    ]
    style = pd.DataFrame(rows, columns=header).style.hide().format(escape="latex")
    latex = style.format_index(escape="latex", axis=1).to_latex(
        hrules=True, column_format="lll" + "r" * len(forms)
    )
    (out / f"{stem}.tex").write_text(latex.replace("–", "--"), "utf-8")
    points = table.rename(columns={"quality": "share"})
    if len(table[["design", "objective"]].drop_duplicates()) > table["design"].nunique():
        points["design"] = table["objective"] + ", " + table["design"]
    plot = rendered(quality_against_time(points), out / "figures" / "quality_against_time")
    page = "report.html" if stem == "runs" else f"{stem}.html"
    write_page("judgings.html", out / page, header=header, rows=rows, plot=plot)
    return f"{counted(len(runs), 'run')} of judge compared.\n\n{columns([header, *rows], left=3)}"


def _or_dash(form: str, row: dict[Any, Any]) -> str:
    return "–" if "nan" in (text := form.format(**row)) else text


class _Run(NamedTuple):
    own: pd.DataFrame
    rivals: pd.DataFrame
    settings: dict[str, Any]  # of its own method


def _read(folder: Path) -> _Run:
    require_uncut(folder)
    with unreadable(folder, "a run of judge"):
        own, rivals = (
            pd.read_csv(folder / name, dtype={"recipe": str})
            for name in ("scores.csv", "rivals.csv")
        )
        config = flattened(yaml.safe_load((folder / "config.yaml").read_text("utf-8")))
    return _Run(own, rivals, {k: v for k, v in config.items() if k.startswith(_OF_METHOD)})


def _joined(runs: Sequence[_Run]) -> pd.DataFrame:
    """A row for each run, case and method. A method's name has the settings in which it varies."""
    settings = pd.DataFrame([run.settings for run in runs], dtype=object)
    if "scorer.model" in settings:
        recipes = pd.Series([run.own.get("recipe", [None])[0] for run in runs])
        settings["scorer.model"] = _pooled(settings["scorer.model"], recipes)
    names = pd.Series([run.own["method"].iloc[0] for run in runs])
    names += differences(settings, names)
    rivals = pd.concat([runs[0].rivals, *(run.rivals for run in runs[1:] if len(run.rivals))])
    rivals = with_best_alpha(rivals.reset_index(drop=True))
    if "recipe" in rivals:
        of_files = rivals["recipe"].where(~rivals["method"].isin(METHODS))
        how = rivals["method"].str.endswith(TILES_ONLY).astype(str)
        rivals["method"] = _pooled(rivals["method"], of_files + how)
    names = names.mask(names.isin(set(rivals["method"])), names + " (yours)")
    named = (run.own.assign(method=name) for run, name in zip(runs, names, strict=True))
    scores = pd.concat([*named, *[rivals] * bool(len(rivals))], ignore_index=True)
    named_in_case = scores["case"].str.extract(r"(?P<city>.*)-\w+-(?P<objective>\w+)$")
    scores = scores.combine_first(named_in_case)  # earlier runs have no column for the city
    # Where no plan is stored, each run had a best plan of its own. The best of all stands in.
    best = (scores["improvement_percent"] / scores["share"]).where(scores["share"] != 0)
    scores["share"] *= (
        best / best.groupby([scores[key] for key in _CASE]).transform("max")
    ).fillna(1)
    unseen = scores[~scores["group"].isin((SEEN, *FURTHER_GROUPS))]  # those repeat a city
    if unseen["group"].nunique() > 1 and unseen.groupby("method")["group"].nunique().min() > 1:
        return pd.concat([scores, unseen.assign(group="all")], ignore_index=True)
    return scores


def _pooled(paths: "pd.Series[Any]", recipes: "pd.Series[Any]") -> "pd.Series[Any]":
    """One name for the models of each recipe, with a * for where their paths differ."""

    def shared(own: "pd.Series[Any]") -> str:
        names = [str(name) for name in own.unique()]
        start = commonprefix(names)  # noqa: RUF071
        end = commonprefix([name[len(start) :][::-1] for name in names])[::-1]  # noqa: RUF071
        return start if len(names) == 1 else f"{start}*{end}"

    if (recipes := recipes.where(paths.notna())).isna().all():
        return paths
    names = paths.groupby(recipes).transform(shared).where(recipes.notna(), paths)
    is_ambiguous = recipes.groupby(names).transform("nunique") > 1
    return names.mask(is_ambiguous, names + " (" + recipes.str[:6] + ")")


def compared(scores: pd.DataFrame) -> pd.DataFrame:
    """Geometric means. A city's seeds and fleets are not independent, so they are averaged."""
    logs = scores.assign(
        share=np.log(scores["share"].clip(LEAST_SHARE)),
        seconds=np.log(scores["seconds"]),
        training_seed=scores.get("training_seed", pd.Series(np.nan, scores.index)).fillna(-1),
    )
    rows = []
    for task, of_task in logs.groupby(_TASK):
        own = _on_shared_cases(of_task, ", ".join(map(str, task))).dropna(subset="share")
        # Each seed counts alike in a case, and each case in a city, however often it was run.
        keys = ["method", "training_seed", "city", *_CASE]
        once = own.groupby(keys)[["share", "seconds"]].mean()
        shares = once["share"].groupby(["city", "method"]).mean().unstack()
        ranked = shares.mean().sort_values(ascending=False)
        for method, mean in ranked.items():
            its = once.xs(method)
            by_seed = its["share"].groupby(["training_seed", "city"]).mean().unstack().mean(axis=1)
            spread = [by_seed.min(), by_seed.max()] if len(by_seed) > 1 else [np.nan] * 2
            by_city = shares[method].dropna().to_numpy()
            behind = (shares[ranked.index[0]] - shares[method]).dropna().to_numpy()
            figures = np.exp([mean, *_interval(by_city), its["seconds"].mean()])
            p = np.nan if method == ranked.index[0] else _paired_p(behind)
            further = np.exp(its["share"]).median(), len(by_seed), *np.exp(spread)
            rows.append((*task, method, len(by_city), *figures, p, *further))
    names = ["method", "cities", "quality", "low", "high", "seconds", "p"]
    names += ["median", "seeds", "worst_seed", "best_seed"]
    return pd.DataFrame(rows, columns=[*_TASK, *names])


def _on_shared_cases(scores: pd.DataFrame, task: str) -> pd.DataFrame:
    """Methods can be ranked only on cases that all of them ran, with all their seeds."""
    entrant = scores.groupby(["method", "training_seed"]).ngroup()
    ran = entrant.groupby([scores[key] for key in _CASE]).transform("nunique")
    shared = scores[ran == entrant.nunique()]
    kept, every = (len(own[_CASE].drop_duplicates()) for own in (shared, scores))
    if not kept:
        raise InputError(
            f"In {task}, no case was run by all of {some(sorted(set(scores['method'])))}, so they "
            "cannot be ranked. Judge them with the same cases and fleets."
        )
    if kept < every:
        warn(f"In {task}, only the {kept} of {every} cases that every method ran are compared.")
    return shared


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
