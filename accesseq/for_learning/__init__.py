"""The one door from `learn` into the core. What is not named here, `learn` does not use."""

from accesseq.api import default_fleet, first_state
from accesseq.for_learning.instance import ONLY_FEEDERS, Instance
from accesseq.inputs.archives import require_exists, require_file, unreadable
from accesseq.inputs.catalogue import catalogue, load_city
from accesseq.inputs.tables import write_table
from accesseq.model import door_sums, trip_sums
from accesseq.model.areas import nearest
from accesseq.model.hubs import hub_accessibility
from accesseq.model.measures import NAMES as OBJECTIVES
from accesseq.model.problem import Problem
from accesseq.model.trip_sums import ARRIVING, LEAVING, RISE, UNWANTED, WANTED, FarEnds
from accesseq.model.trips import IN, NEVER_MIN, OUT
from accesseq.output.drawing import rendered
from accesseq.output.figures import learning_curves
from accesseq.planning.curves.gains import Curves, counts_to_try
from accesseq.planning.draft import Draft
from accesseq.planning.scorers.packed import Drafter
from accesseq.planning.scorers.paper import PaperScorer, ranks
from accesseq.planning.state import PlanState, Scorer
from accesseq.synthetic.families import FAMILIES
from accesseq.synthetic.generator import synthetic_city
from accesseq.synthetic.groups import GROUP, with_group

__all__ = [
    "ARRIVING",
    "FAMILIES",
    "GROUP",
    "IN",
    "LEAVING",
    "NEVER_MIN",
    "OBJECTIVES",
    "ONLY_FEEDERS",
    "OUT",
    "RISE",
    "UNWANTED",
    "WANTED",
    "Curves",
    "Draft",
    "Drafter",
    "FarEnds",
    "Instance",
    "PaperScorer",
    "PlanState",
    "Problem",
    "Scorer",
    "catalogue",
    "counts_to_try",
    "default_fleet",
    "door_sums",
    "first_state",
    "hub_accessibility",
    "learning_curves",
    "load_city",
    "nearest",
    "ranks",
    "rendered",
    "require_exists",
    "require_file",
    "synthetic_city",
    "trip_sums",
    "unreadable",
    "with_group",
    "write_table",
]  # fmt: skip
