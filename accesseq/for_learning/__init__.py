"""The one door from `learn` into the core. What is not named here, `learn` does not use."""

from accesseq.api import default_fleet, first_state
from accesseq.evaluator import Evaluator
from accesseq.for_learning.cases import CaseEvaluator
from accesseq.for_learning.instance import DrtSoFar, HubSums, Instance
from accesseq.inputs.archives import require_exists, require_file, unreadable
from accesseq.inputs.catalogue import catalogue, load_city
from accesseq.inputs.tables import write_table
from accesseq.model.areas import nearest
from accesseq.model.curves import Curves, counts_to_try
from accesseq.model.door.sampled import DoorSums
from accesseq.model.far_ends import FarEnds
from accesseq.model.feeder.timetable import Loop, door_to_hub_min, timetable
from accesseq.model.measures import NAMES as OBJECTIVES
from accesseq.model.problem import Problem
from accesseq.model.standards import buses_for_wait, needs_enough_buses
from accesseq.model.trips import IN, NEVER_MIN, OUT
from accesseq.output.drawing import rendered
from accesseq.output.figures import learning_curves
from accesseq.planning.draft import Draft, Drafter
from accesseq.planning.greedy import finish
from accesseq.planning.scorers.guided import CheckedScorer
from accesseq.planning.scorers.paper import PaperScorer, ranks
from accesseq.planning.state import PlanState, Scorer
from accesseq.synthetic.families import FAMILIES
from accesseq.synthetic.generator import synthetic_city
from accesseq.synthetic.groups import GROUP, with_group

__all__ = [
    "FAMILIES",
    "GROUP",
    "IN",
    "NEVER_MIN",
    "OBJECTIVES",
    "OUT",
    "CaseEvaluator",
    "CheckedScorer",
    "Curves",
    "DoorSums",
    "Draft",
    "Drafter",
    "DrtSoFar",
    "Evaluator",
    "FarEnds",
    "HubSums",
    "Instance",
    "Loop",
    "PaperScorer",
    "PlanState",
    "Problem",
    "Scorer",
    "buses_for_wait",
    "catalogue",
    "counts_to_try",
    "default_fleet",
    "door_to_hub_min",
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
    "synthetic_city",
    "timetable",
    "unreadable",
    "with_group",
    "write_table",
]  # fmt: skip
