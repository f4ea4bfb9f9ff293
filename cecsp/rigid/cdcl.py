"""The loop of conflict-driven clause learning (CDCL), with restarts.

It propagates to a fixed point. On a conflict it learns a nogood and jumps back; otherwise it makes
a decision. It ends once every start is fixed, or a conflict needs no decision. A restart keeps the
nogoods, the activities and the bounds at the root, and takes the next strategy. The package's
docstring has the notation and an example.
"""

from enum import IntEnum
from itertools import cycle
from typing import Final

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.lp import Solver
from cecsp.rigid.clause_learning import learn
from cecsp.rigid.decisions import (
    ACTIVITY_DECAY,
    BY_ACTIVITY,
    CONFLICT_TIME,
    FROM_THE_LEFT,
    FROM_THE_RIGHT,
    choose,
    first_activity,
    first_memory,
)
from cecsp.rigid.grid import Rectangles
from cecsp.rigid.nogoods import COUNT, Nogoods, propagate_nogoods
from cecsp.rigid.propagators import Rules, check_overloads, order_pairs, order_twins, time_table
from cecsp.rigid.trail import (
    BACKWARDS,
    DEPTH,
    EFFORT,
    ENTRIES,
    FACTS,
    FORWARDS,
    LEVEL,
    LOGGED,
    NONE,
    OLD_VALUE,
    VALUE,
    VIEW,
    Trail,
    backjump,
    is_full,
    push,
)
from cecsp.scaled.arrays import Floats, Indices

_STRATEGIES: Final = (FROM_THE_LEFT, BY_ACTIVITY, FROM_THE_RIGHT, BY_ACTIVITY)  # one a restart
_FAILURES_PER_RESTART: Final = 50  # fewer change the strategy sooner, but redo more decisions
_FIRST_NOGOODS: Final = 125  # the store grows on demand, so an easy problem allocates little
_MOST_EFFORT: Final = 10_000_000  # of a restart: a tenth of a second between looks at the clock
_TALLY_PER_EFFORT: Final = 2  # the trail counts effort in smaller units than `solver.spend`
_LOG_ROWS: Final = 2_000_000  # for one restart: far more than its effort can fill

# The stages of propagation: time-tabling on each side, and then the overload check on each.
_FIRST_OVERLOAD_STAGE: Final = 2
_STAGES: Final = 4


class Packing(IntEnum):
    OPEN = 0
    FITS = 1
    REFUTED = 2


class PackingSearch:
    """Decides whether the rectangles fit, one restart at a time.

    `nodes` counts the decisions, and `failures` the conflicts. If a log is kept, `log` has its
    rows for each restart, from which `proofs.lemmas` writes a proof.
    """

    def __init__(
        self, rectangles: Rectangles, rng: np.random.Generator, keeps_log: bool = False
    ) -> None:
        release, deadline, duration, _ = rectangles
        self.trail = Trail.at_root(release, deadline, duration, _LOG_ROWS if keeps_log else 0)
        self.log: list[Indices] = []
        self.nodes = 0
        self.failures = 0
        self._rules = Rules.of(rectangles)
        self._nogoods = Nogoods.empty(len(self.trail.bound), _FIRST_NOGOODS)
        self._activity = first_activity(rectangles, rng)
        self._memory = first_memory(rectangles)
        self._strategies = cycle(_STRATEGIES)

    @property
    def starts(self) -> Indices:
        """The earliest starts, which are where the rectangles lie once they fit."""
        return self.trail.bound[FORWARDS::2]

    def advance(self, solver: Solver, most_failures: int = _FAILURES_PER_RESTART) -> Packing:
        """Search from the root until about this many nodes have failed."""
        trail = self.trail
        latest_ends = -trail.bound[BACKWARDS::2]
        if (self.starts + trail.duration[FORWARDS::2] > latest_ends).any():
            return Packing.REFUTED
        # One conflict can lead straight to the next, so a restart may overshoot.
        if self._nogoods.size[COUNT] + 2 * most_failures >= self._nogoods.room:
            self._nogoods = self._nogoods.with_room()
        answer, nodes, failures = _search(
            trail,
            self._rules,
            self._nogoods,
            self._activity,
            self._memory,
            next(self._strategies),
            most_failures,
        )
        self.nodes += nodes
        self.failures += failures
        if len(trail.log):
            self.log.append(trail.log[: trail.tally[LOGGED]].copy())
            trail.tally[LOGGED] = 0
        solver.spend(int(trail.tally[EFFORT]) // _TALLY_PER_EFFORT)
        return Packing(answer)


@kernel
def _search(
    trail: Trail,
    rules: Rules,
    nogoods: Nogoods,
    activity: Floats,
    memory: Indices,
    strategy: int,
    most_failures: int,
) -> tuple[int, int, int]:
    """Run one restart. Return the answer, and the numbers of decisions and of conflicts."""
    tally = trail.tally
    # The root needs no reasons, so the trail begins afresh. Each view gets an entry that changes
    # nothing, which wakes its pairs and twins.
    for view in range(len(trail.bound)):
        entry = trail.entries[view]
        entry[VIEW] = view
        entry[VALUE] = entry[OLD_VALUE] = trail.bound[view]
        entry[LEVEL] = 0
    tally[ENTRIES] = len(trail.bound)
    tally[FACTS] = 0
    tally[EFFORT] = 0

    nodes = failures = 0
    unpropagated = 0
    while nogoods.size[COUNT] < len(nogoods.merit):  # there is room for another nogood
        if not _propagate(trail, rules, nogoods, unpropagated):
            failures += 1
            for task in range(len(activity)):
                activity[task] *= ACTIVITY_DECAY
            unpropagated = learn(trail, nogoods, activity, memory[CONFLICT_TIME])
            if unpropagated == NONE:
                return Packing.REFUTED.value, nodes, failures
            continue
        # A restart that has learnt nothing goes on, or it might never get anywhere.
        is_too_long = failures > 0 and tally[EFFORT] > _MOST_EFFORT
        if failures >= most_failures or is_too_long or is_full(trail):
            break
        view, value = choose(trail, activity, memory, strategy)
        if view == NONE:
            return Packing.FITS.value, nodes, failures
        nodes += 1
        unpropagated = tally[ENTRIES]
        tally[DEPTH] += 1
        push(trail, view, value, tally[FACTS])  # with an empty reason
    backjump(trail, 0)
    return Packing.OPEN.value, nodes, failures


@inner_kernel
def _propagate(trail: Trail, rules: Rules, nogoods: Nogoods, unpropagated: int) -> bool:
    """Propagate from this entry on, cheapest first, to a fixed point. False on a conflict."""
    stage = 0
    while stage < _STAGES:
        while unpropagated < trail.tally[ENTRIES]:
            entry = trail.entries[unpropagated]
            unpropagated += 1
            if not propagate_nogoods(trail, nogoods, entry):
                return False
            view = entry[VIEW]
            if entry[VALUE] != trail.bound[view]:  # a later entry has a stronger bound
                continue
            if not order_pairs(trail, rules, view) or not order_twins(trail, rules, view):
                return False

        side = stage % 2
        if stage < _FIRST_OVERLOAD_STAGE:
            holds = time_table(trail, rules, side)
        else:
            holds = check_overloads(trail, rules, side)
        if not holds:
            return False
        has_deduced = unpropagated != trail.tally[ENTRIES]
        stage = 0 if has_deduced else stage + 1
    return True
