"""Trips that run together are one departure for as long as they do."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from accesseq.inputs.gtfs.runs import Calls, Run, branched, only_calling

Hop = tuple[object, ...]  # mode, from, to, and the two times


def uncoupled(runs: Sequence[Run]) -> list[Run]:
    """Where units are coupled, riders board the longest, and may stay on into any unit's branch."""
    found = [run for run in runs if run.rates or len(run.shifts_s) > 1]
    timed = [_on_the_clock(run) for run in runs if not run.rates and len(run.shifts_s) == 1]
    timed.sort(key=lambda run: (-len(run.calls.stop), run.route, run.calls.stop.tobytes()))
    leader: dict[Hop, tuple[int, int]] = {}  # the run that is boarded for a hop, and its call
    branches: dict[int, dict[int, list[Calls]]] = defaultdict(lambda: defaultdict(list))
    for number, run in enumerate(timed):
        calls = run.calls
        columns = (calls.stop[:-1], calls.stop[1:], calls.departure_s[:-1], calls.arrival_s[1:])
        hops: list[Hop] = [
            (run.mode, *hop) for hop in zip(*(c.tolist() for c in columns), strict=True)
        ]
        shared = [(call, *leader[hop]) for call, hop in enumerate(hops) if hop in leader]
        # Two buses may well leave one stop in the same minute by chance.
        if len(shared) < (1 if run.mode == "train" else min(2, len(hops))):
            shared = []
        callers = calls.callers.copy()
        for call, other, its_call in shared:
            lead = timed[other].calls
            for step in (0, 1):
                lead.callers[its_call + step] |= only_calling(callers[call + step])
            if calls.board[call] and lead.board[its_call]:
                calls.board[call] = False
                lead.callers[its_call] |= callers[call]
                calls.callers[call] = only_calling(callers[call])
                own = calls.stop[call + 1 :][calls.alight[call + 1 :]]
                if not np.isin(own, lead.stop[its_call + 1 :][lead.alight[its_call + 1 :]]).all():
                    tail = (column[call + 1 :] for column in calls._replace(callers=callers))
                    branches[other][its_call].append(Calls._make(tail))
                else:
                    onward = dict(zip(calls.stop[call + 1 :], callers[call + 1 :], strict=True))
                    for later in range(its_call + 1, len(lead.stop)):
                        if lead.stop[later] in onward:
                            lead.callers[later] |= only_calling(onward.pop(lead.stop[later]))
        for call in np.flatnonzero(calls.board[:-1]).tolist():
            leader.setdefault(hops[call], (number, call))
    for number, run in enumerate(timed):
        found += [
            run._replace(calls=calls) for calls in _parted(run.calls, branches.get(number, {}))
        ]
    return found


def _on_the_clock(run: Run) -> Run:
    calls, shift_s = run.calls, run.shifts_s[0]
    times = {"arrival_s": calls.arrival_s + shift_s, "departure_s": calls.departure_s + shift_s}
    calls = calls._replace(board=calls.board.copy(), callers=calls.callers.copy(), **times)
    return run._replace(calls=calls, shifts_s=np.zeros(1))


def _parted(calls: Calls, branches: dict[int, list[Calls]]) -> list[Calls]:
    """A copy for each stretch of calls from which the same branches are reached, and
    one for the rest."""
    stretches: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for call in sorted(branches):
        stretches[tuple(sorted(int(tail.stop[-1]) for tail in branches[call]))].append(call)
    parts, places = [], np.arange(len(calls.stop))
    for stretch in stretches.values():
        own, trunk = calls._replace(board=np.isin(places, stretch)), stretch[-1] + 1
        others = (
            Calls(
                *(np.append(mine[:trunk], theirs) for mine, theirs in zip(own, tail, strict=True))
            )
            for tail in branches[stretch[-1]]
        )
        parts.append(branched([own, *others], trunk))
    rest = calls._replace(board=calls.board.copy(), callers=calls.callers.copy())
    for call in branches:
        rest.board[call], rest.callers[call] = False, only_calling(calls.callers[call])
    return [*parts, rest]
