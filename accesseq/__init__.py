"""Where to run on-demand feeder buses so that the people whom transit serves worst gain most.

The names below are the public API; see docs/python.md. Submodules may change between releases.
"""

import importlib.util
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.5.0"

if TYPE_CHECKING:
    from accesseq.api import evaluate, plan, routes, tile_scores, travel_times
    from accesseq.city import City
    from accesseq.environment import Env
    from accesseq.errors import AccesseqError, AccesseqWarning, InputError, SettingError
    from accesseq.evaluator import Evaluator
    from accesseq.inputs.catalogue import load_city
    from accesseq.inputs.folder import write_city
    from accesseq.inputs.recipe import Clip, Counts, Files, Group
    from accesseq.judging.verdict import judge
    from accesseq.model.measures import measure
    from accesseq.output.run_folder import write_run
    from accesseq.planning.scorers.estimated import EstimatedScorer
    from accesseq.planning.scorers.lookahead import LookaheadScorer
    from accesseq.planning.scorers.packed import PackedScorer
    from accesseq.planning.scorers.paper import PaperScorer
    from accesseq.planning.scorers.random import RandomScorer
    from accesseq.planning.search import Search
    from accesseq.planning.state import AreaScorer, PlanState, TileScorer
    from accesseq.result import Result
    from accesseq.settings import Accessibility, Areas, Demand, Drt, Measures, Routes, Settings
    from accesseq.synthetic.families import Layout
    from accesseq.synthetic.generator import synthetic_city

# Imported on first use, so that `accesseq --help` need not wait for numba and pandas.
_HOMES = {
    "api": "evaluate plan routes tile_scores travel_times",
    "environment": "Env",
    "evaluator": "Evaluator",
    "city": "City",
    "errors": "AccesseqError AccesseqWarning InputError SettingError",
    "inputs.catalogue": "load_city",
    "inputs.folder": "write_city",
    "inputs.recipe": "Clip Counts Files Group",
    "judging.verdict": "judge",
    "model.measures": "measure",
    "output.run_folder": "write_run",
    "planning.scorers.estimated": "EstimatedScorer",
    "planning.scorers.lookahead": "LookaheadScorer",
    "planning.scorers.packed": "PackedScorer",
    "planning.scorers.paper": "PaperScorer",
    "planning.scorers.random": "RandomScorer",
    "planning.search": "Search",
    "planning.state": "AreaScorer PlanState TileScorer",
    "result": "Result",
    "settings": "Accessibility Areas Demand Drt Measures Routes Settings",
    "synthetic.families": "Layout",
    "synthetic.generator": "synthetic_city",
}

__all__ = [
    "AccesseqError",
    "AccesseqWarning",
    "Accessibility",
    "AreaScorer",
    "Areas",
    "City",
    "Clip",
    "Counts",
    "Demand",
    "Drt",
    "Env",
    "EstimatedScorer",
    "Evaluator",
    "Files",
    "Group",
    "InputError",
    "Layout",
    "LookaheadScorer",
    "Measures",
    "PackedScorer",
    "PaperScorer",
    "PlanState",
    "RandomScorer",
    "Result",
    "Routes",
    "Search",
    "SettingError",
    "Settings",
    "TileScorer",
    "evaluate",
    "judge",
    "load_city",
    "measure",
    "plan",
    "routes",
    "synthetic_city",
    "tile_scores",
    "travel_times",
    "write_city",
    "write_run",
]  # fmt: skip


def _adopt_folders() -> None:
    """A wheel has conf/ and data/ inside this package. In a clone they lie beside it."""
    package = Path(__file__).parent
    for name in ("conf", "data"):
        beside = package.parent / name / "__init__.py"
        if not (package / name).exists() and beside.exists():
            spec = importlib.util.spec_from_file_location(f"{__name__}.{name}", beside)
            assert spec
            sys.modules[spec.name] = importlib.util.module_from_spec(spec)


_adopt_folders()


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"accesseq.{module}"), name)
    raise AttributeError(f"module 'accesseq' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
