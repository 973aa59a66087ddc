"""Choosing disjoint areas and their buses from gain curves, as if the gains simply added up.

The duals narrow the choice, and HiGHS solves the integer program that is left. It stops by gap or
by nodes and never by the clock, so plans repeat.
"""

import os

import highspy
import numpy as np

from accesseq.errors import AccesseqError
from accesseq.model.curves import Curves
from accesseq.model.problem import Problem
from accesseq.model.zones import Zones
from accesseq.planning.packing.duals import Columns, best_columns, find_duals
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.jit import kernel
from accesseq.support.sets import Sets

_PRICE_STEPS = 60
_COLUMNS_PER_CELL = 0.8
_COUNTS = 3  # numbers of buses offered for one set of cells
_SMALL = 150  # so few choices are all put to the solver
_CLOSE = 0.98
_GAP = 0.003
_OPTIONS = {"output_flag": False, "mip_max_nodes": 20, "presolve": "off"}
_OPTIONS |= {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "feasibility_jump")}
# The thread count is left alone: HiGHS has one for the process, and fails if asked for another.
_OPTIONS |= {"mip_detect_symmetry": False, "parallel": "off"}
_FINISHED = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kSolutionLimit)

if hasattr(os, "register_at_fork"):  # a child would wait for ever for its parent's solver threads
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


def pack(curves: Curves, problem: Problem, fleet: int) -> Ints:
    """[A] buses. They add up to the fleet, unless a standard may leave some spare."""
    areas, spare = problem.candidates, problem.settings.has_standards
    columns = best_columns(curves, areas)
    if len(columns.gains):
        window, column = _shortlist(columns, areas.cell_count, fleet)
        taken = _solve(columns, window, column, areas.cell_count, fleet)
        rows, counts = columns.row[window, column][taken], columns.buses[window, column][taken]
    if not (len(columns.gains) and len(rows)):  # buses only do harm; find where they do least
        rows, counts = np.argmax(curves.gains[:, -1:], axis=0), np.zeros(1, np.int64)
    buses = np.zeros(len(areas), np.int64)
    buses[curves.areas[rows]] = _share_out(curves, rows, counts, fleet, spare)
    return buses


def contenders(curves: Curves, areas: Zones) -> Ints:
    """Without those that another hub or way round beats on the same cells, whatever the buses."""
    footprint = areas.footprint[curves.areas]
    best = np.full((footprint.max() + 1, len(curves.bus_counts)), -np.inf)
    np.maximum.at(best, footprint, curves.gains)
    close = (curves.gains > 0) & (curves.gains >= _CLOSE * best[footprint])
    least_harm = np.lexsort((-curves.gains[:, -1], footprint))
    least_harm = least_harm[np.unique(footprint[least_harm], return_index=True)[1]]
    return np.union1d(curves.areas[close.any(axis=1)], curves.areas[least_harm])


def _shortlist(columns: Columns, cell_count: int, fleet: int) -> tuple[Ints, Ints]:
    possible = (columns.buses > 0) & (columns.buses <= fleet)
    if possible.sum() <= _SMALL:
        window, column = np.nonzero(possible)
        return window, column
    duals = find_duals(columns, cell_count, fleet, _PRICE_STEPS)
    reduced_gains = np.where(possible, duals.reduced_gains(columns), -np.inf)
    # Against its own gain, so that a thinly settled edge keeps its choices beside a dense centre.
    relative = reduced_gains / (columns.gains + 1e-300)
    counts = np.argsort(-reduced_gains, axis=1, kind="stable")[:, :_COUNTS]
    window, column = np.repeat(np.arange(len(counts)), counts.shape[1]), counts.ravel()
    most = max(_SMALL, int(_COLUMNS_PER_CELL * _COUNTS * min(cell_count, 8 * fleet)))
    best = np.sort(np.argsort(-relative[window, column], kind="stable")[:most])
    best = best[possible[window[best], column[best]]]
    return window[best], column[best]


def _solve(columns: Columns, window: Ints, column: Ints, cell_count: int, fleet: int) -> Bools:
    cells = columns.cells.rows(window)
    gains, buses = columns.gains[window, column], columns.buses[window, column]
    gains = gains / gains.mean()
    if len(window) <= _SMALL:
        return _highs(gains, buses, cells, cell_count, fleet, gap=0.0) > 0.5
    # What the linear relaxation takes whole is not put in doubt again; that loses next to nothing.
    shares = _highs(gains, buses, cells, cell_count, fleet, gap=None)
    taken, used = shares > 0.999, np.zeros(cell_count)
    used[cells.rows(np.flatnonzero(taken)).members] = 1
    left = fleet - int(buses[taken].sum())
    rest = np.flatnonzero((cells.sums(used) == 0) & (buses <= left))
    if len(rest):
        arrays = (gains[rest], buses[rest], cells.rows(rest))
        taken[rest] = _highs(*arrays, cell_count, left, gap=_GAP * (gains @ shares)) > 0.5
    return taken


def _highs(
    gains: Floats, buses: Ints, cells: Sets, cell_count: int, fleet: int, gap: float | None
) -> Floats:
    """The share of each choice that is taken; whole, to within `gap`, unless that is None."""
    count, ends = len(gains), cells.starts[1:]  # each choice has its cells' rows, then the fleet's
    rows, index = np.unique(np.insert(cells.members, ends, cell_count), return_inverse=True)
    values = np.insert(np.ones(len(cells.members)), ends, buses)
    limits = np.where(rows < cell_count, 1.0, fleet)
    solver = highspy.Highs()
    for name, value in _OPTIONS.items():
        solver.setOptionValue(name, value)
    solver.setOptionValue("mip_abs_gap", gap or 0.0)
    solver.setOptionValue("mip_rel_gap", 0.0 if gap else _GAP / 3)
    form = (highspy.MatrixFormat.kColwise, highspy.ObjSense.kMaximize, 0.0)
    solver.passModel(
        *(count, len(rows), len(values), *form),
        *(gains, np.zeros(count), np.ones(count), np.full(len(rows), -np.inf), limits),
        *((cells.starts[:-1] + np.arange(count)).astype(np.int32), index.astype(np.int32), values),
        np.full(count, gap is not None, np.int32),
    )
    failed = solver.run() == highspy.HighsStatus.kError
    solution, status = solver.getSolution(), solver.getModelStatus()
    if failed or status not in _FINISHED or not solution.value_valid:
        raise AccesseqError(
            f"The solver HiGHS failed to pack the areas ({solver.modelStatusToString(status)}). "
            "scorer=learned and scorer=lookahead need no solver."
        )
    return np.array(solution.col_value)


@kernel
def gain_at(curves: Curves, row: int, buses: int) -> float:
    """Between the counts that were tried, a gain goes with the headway, and so with 1 / buses."""
    if buses > curves.most[row] or 0 < buses < curves.fewest[row]:
        return -np.inf
    above = 0
    while curves.bus_counts[above] < buses and above + 1 < len(curves.bus_counts):
        above += 1
    high = min(curves.bus_counts[above], curves.most[row])
    if buses == high:
        return float(curves.gains[row, above])
    low = max(curves.bus_counts[above - 1], curves.fewest[row])
    share = (buses - low) / (high - low) * high / buses
    return float(curves.gains[row, above - 1] * (1 - share) + curves.gains[row, above] * share)


@kernel
def _share_out(curves: Curves, rows: Ints, counts: Ints, fleet: int, spare: bool) -> Ints:
    """Place the buses that are left, then move single buses while that gains."""
    buses, left, lot = counts.copy(), fleet - counts.sum(), 1
    while 2 * lot <= left // (4 * len(rows)):
        lot *= 2
    more, fewer, stale = np.empty(len(rows)), np.empty(len(rows)), np.ones(len(rows), np.bool_)
    while True:
        to = source = 0
        for i, row in enumerate(rows):
            if stale[i]:
                now, stale[i] = gain_at(curves, row, buses[i]), False
                more[i] = gain_at(curves, row, buses[i] + lot) - now
                fewer[i] = now - gain_at(curves, row, buses[i] - lot) if buses[i] >= lot else np.inf
            to = i if more[i] > more[to] else to
        least = np.inf
        for i in range(len(rows)):
            if i != to and fewer[i] < least:
                source, least = i, fewer[i]
        if left >= lot and more[to] > (0.0 if spare else -np.inf):
            buses[to], left, stale[to] = buses[to] + lot, left - lot, True
        elif more[to] > least + 1e-9 * abs(more[to]):
            buses[to], buses[source] = buses[to] + lot, buses[source] - lot
            stale[to] = stale[source] = True
        elif lot > 1:
            lot, stale[:] = lot // 2, True
        else:
            return buses
