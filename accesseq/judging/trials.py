"""Methods on cases: the settled gain of each plan, and the CPU time that it took."""

import json
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from accesseq import api
from accesseq.errors import InputError, warn
from accesseq.judging.cases import PLAN_COLUMNS, Case
from accesseq.model.problem import Problem, prepare
from accesseq.output.findings import MORE_IS_BETTER
from accesseq.planning.adapter import AdaptedScorer
from accesseq.planning.planner import make_plan
from accesseq.planning.scorers.tiles_only import TilesOnly
from accesseq.planning.search import Search
from accesseq.planning.state import Scorer
from accesseq.result_tables import area_table
from accesseq.settings import Settings
from accesseq.support.checks import check_choice
from accesseq.support.jit import stopwatch
from accesseq.support.options import packaged
from accesseq.support.storage import digest, is_whole, write_json
from accesseq.support.targets import SHARED_SCORER_KEYS, instantiate
from accesseq.synthetic.generator import synthetic_city

METHODS: dict[str, dict[str, Any]] = packaged("judged", "methods")
TILES_ONLY = ", tiles only"  # ends the name of such a method
SEEN = "seen"  # the group of a case whose city the method's model was fine-tuned on


@dataclass(frozen=True)
class Method:
    scorer: Scorer
    refine: Search | None = None

    @classmethod
    def named(cls, name: str, tiles_only: bool = False) -> "Method":
        """One of METHODS; or a model file, for `scorer=learned` with it."""
        if not Path(name).exists() or name in METHODS:
            check_choice("rivals", name, METHODS)
        own = METHODS.get(name, {"scorer": "learned", "keys": {"model": name}})
        node = packaged("scorer", own["scorer"]) | own.get("keys", {})
        search = Search(**own["search"], shortlist=True) if "search" in own else None
        scorer = instantiate(node, "scorer", SHARED_SCORER_KEYS)
        return cls(TilesOnly(scorer) if own.get("tiles_only", tiles_only) else scorer, search)

    def has_seen(self, case: Case) -> bool:
        return case.city.name in AdaptedScorer(self.scorer).tuned_on


def methods_named(names: Iterable[str], tiles_only: bool = False) -> dict[str, Method]:
    """`all` stands for METHODS, and a sweep's folder for each model below it.

    `tiles_only` is for the models. Each of METHODS is what its name says.
    """
    listed: list[str] = []
    for name in names:
        is_sweep = name not in METHODS and not (Path(name) / "model.safetensors").exists()
        below = sorted(Path(name).rglob("model.safetensors")) if is_sweep else []
        listed += METHODS if name == "all" else [str(model.parent) for model in below] or [name]
    alone = {name: tiles_only and name not in METHODS for name in listed}
    return {name + TILES_ONLY * own: Method.named(name, own) for name, own in alone.items()}


def run_trials(
    cases: Iterable[Case], methods: Mapping[str, Method], seed: int, kept: Path
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each case and method; and the best plan of each case. `kept` holds
    finished cases."""
    warm = prepare(synthetic_city(tiles=60), Settings())
    scores, plans, warmed = [], [], False
    for case in cases:
        file = kept / f"{digest([case.name, case.city.residents, case.group])[:16]}.json"
        if not is_whole(file, lambda own: json.loads(own.read_bytes())):
            for method in () if warmed else methods.values():  # a first call loads code
                make_plan(warm, 10, method.scorer, method.refine)
            write_json(file, _trial(case, methods, seed))
            warmed = True
        done = json.loads(file.read_bytes())
        scores += done["scores"]
        plans += done["best"]
    if not scores:
        raise InputError("No case could be built. cases=synthetic needs no download.")
    return pd.DataFrame(scores), pd.DataFrame(plans, columns=["case", *PLAN_COLUMNS])


def _trial(case: Case, methods: Mapping[str, Method], seed: int) -> dict[str, Any]:
    problem, fleet = prepare(case.city, case.settings, case.objective), case.fleet
    runs = {name: _run(problem, fleet, method, seed) for name, method in methods.items()}
    best_run = max(runs.values(), key=lambda run: run[0])
    known = _settled_anew(case)
    if known is None:  # the search stands in for a stored plan
        search = "checked_search" if case.design == "town" else "packed_search"
        searched = runs.get(search) or _run(problem, fleet, Method.named(search), seed)
        best_run = max(best_run, searched, key=lambda run: run[0])
    best = known[0] if known else best_run[0]
    about = {
        "case": case.name,
        "cases_version": case.version,
        "group": case.group,
        "design": case.design,
    }
    about |= {"tiles": len(case.city.tiles), "fleet": fleet, "city": case.place}
    start = abs(problem.cost(problem.no_drt))
    scores = [
        about
        | {"method": name, "share": gain / best if best > 0 else np.nan, "seconds": seconds}
        | {"improvement_percent": 100 * gain / start}
        | ({"group": SEEN} if methods[name].has_seen(case) else {})
        | AdaptedScorer(methods[name].scorer).trained_by
        for name, (gain, seconds, _) in runs.items()
    ]
    plan = known[1] if known and known[0] >= best_run[0] else best_run[2]
    plan = plan.reindex(columns=PLAN_COLUMNS, fill_value="").assign(case=case.name)
    return {"scores": scores, "best": plan.to_dict("records")}


def _run(
    problem: Problem, fleet: int, method: Method, seed: int
) -> tuple[float, float, pd.DataFrame]:
    seconds: dict[str, float] = {}
    with stopwatch(seconds, "plan", time.process_time):
        problem, buses, equilibrium, *_ = make_plan(
            problem, fleet, method.scorer, method.refine, seed=seed
        )
    gain = problem.cost(problem.no_drt) - problem.cost(equilibrium)
    return gain, max(seconds["plan"], 1e-4), area_table(problem, equilibrium, buses)


def _settled_anew(case: Case) -> tuple[float, pd.DataFrame] | None:
    if (plan := case.best_known()) is None:
        return None
    try:
        result = api.evaluate(case.city, plan, settings=case.settings)
    except InputError as error:
        warn(f"The best plan known for {case.name} no longer fits its city. {error}")
        return None
    change = result.after[case.objective] - result.before[case.objective]
    return change * (1 if case.objective in MORE_IS_BETTER else -1), plan
