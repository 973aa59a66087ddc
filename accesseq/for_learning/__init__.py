"""The one door from `learn` into the core. What is not named here, `learn` does not use."""

from accesseq.api import default_fleet, first_state
from accesseq.environment import AREA_COLUMNS, MOST_REFUSED, TILE_COLUMNS, Actions, Env
from accesseq.evaluator import Evaluator, check_plans, settled_gains, warn_of_unsettled
from accesseq.for_learning.cases import CaseEvaluator
from accesseq.for_learning.instance import DrtSoFar, HubSums, Instance
from accesseq.inputs.allocation import MAX_FLEET
from accesseq.inputs.archives import require_exists, require_file, unreadable
from accesseq.inputs.catalogue import catalogue, load_city
from accesseq.inputs.tables import write_table
from accesseq.model.areas import nearest
from accesseq.model.curves import Curves, counts_to_try
from accesseq.model.door.sampled import DoorSums
from accesseq.model.equilibrium import SETTLED_MIN
from accesseq.model.far_ends import MOST_FAR_ENDS, FarEnds
from accesseq.model.feeder.demand import GRID_MIN
from accesseq.model.feeder.timetable import Loop, door_to_hub_min, timetable
from accesseq.model.measures import NAMES as OBJECTIVES
from accesseq.model.outlines import Additions, drawn_around, surroundings
from accesseq.model.problem import Problem
from accesseq.model.standards import buses_for_wait, needs_enough_buses
from accesseq.model.trips import IN, NEVER_MIN, OUT
from accesseq.model.zones import Zone
from accesseq.output.drawing import rendered
from accesseq.output.figures import learning_curves
from accesseq.planning.draft import Draft, Drafter
from accesseq.planning.greedy import finish
from accesseq.planning.scorers.guided import CheckedScorer
from accesseq.planning.scorers.paper import PaperScorer, ranks
from accesseq.planning.scorers.tiles_only import TilesOnly
from accesseq.planning.state import PlanState, Scorer
from accesseq.synthetic.families import FAMILIES
from accesseq.synthetic.generator import synthetic_city
from accesseq.synthetic.groups import GROUP, with_group

__all__ = [
    "AREA_COLUMNS",
    "FAMILIES",
    "GRID_MIN",
    "GROUP",
    "IN",
    "MAX_FLEET",
    "MOST_FAR_ENDS",
    "MOST_REFUSED",
    "NEVER_MIN",
    "OBJECTIVES",
    "OUT",
    "SETTLED_MIN",
    "TILE_COLUMNS",
    "Actions",
    "Additions",
    "CaseEvaluator",
    "CheckedScorer",
    "Curves",
    "DoorSums",
    "Draft",
    "Drafter",
    "DrtSoFar",
    "Env",
    "Evaluator",
    "FarEnds",
    "HubSums",
    "Instance",
    "Loop",
    "PaperScorer",
    "PlanState",
    "Problem",
    "Scorer",
    "TilesOnly",
    "Zone",
    "buses_for_wait",
    "catalogue",
    "check_plans",
    "counts_to_try",
    "default_fleet",
    "door_to_hub_min",
    "drawn_around",
    "finish",
    "first_state",
    "learning_curves",
    "load_city",
    "nearest",
    "needs_enough_buses",
    "ranks",
    "rendered",
    "require_exists",
    "require_file",
    "settled_gains",
    "surroundings",
    "synthetic_city",
    "timetable",
    "unreadable",
    "warn_of_unsettled",
    "with_group",
    "write_table",
]  # fmt: skip
