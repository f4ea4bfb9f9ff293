"""The tree: it applies the rules, splits a start, and learns from each failure."""

from enum import IntEnum
from itertools import cycle
from typing import Final

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.lp import Solver
from cecsp.rigid.clause_learning import Nogoods, learn, wake
from cecsp.rigid.grid import Rectangles
from cecsp.rigid.propagators import Rules, check_intervals, order_pairs, time_table
from cecsp.rigid.trail import (
    BEFORE,
    DEPTH,
    EFFORT,
    FACTS,
    LEVEL,
    LOGGED,
    NONE,
    STEPS,
    VALUE,
    VIEW,
    Trail,
    is_full,
    opposite,
    push,
    undo,
)
from cecsp.scaled.arrays import Floats, Indices

_FORWARDS, _BACKWARDS, _BY_BLAME = range(3)
_STRATEGIES: Final = (_FORWARDS, _BY_BLAME, _BACKWARDS, _BY_BLAME)
_FAILURES_PER_RESTART: Final = 50
_FIRST_NOGOODS: Final = 125
_MOST_EFFORT: Final = 10_000_000  # a tenth of a second between looks at the clock
_LOG_ROWS: Final = 2_000_000  # for one restart: far more than its effort can fill
_BLAME_MEMORY: Final = 0.95
_SPLIT, _WISH = range(2)


class Packing(IntEnum):
    OPEN = 0
    FITS = 1
    REFUTED = 2


class PackingSearch:
    """Decides whether the rectangles fit, one restart at a time."""

    def __init__(
        self, rectangles: Rectangles, rng: np.random.Generator, keeps_log: bool = False
    ) -> None:
        release, deadline, duration, usage = rectangles
        self.trail = Trail.at_root(release, deadline, duration, _LOG_ROWS * keeps_log)
        self.log: list[Indices] = []
        self.nodes = self.failures = 0
        self._rules = Rules.of(rectangles)
        self._nogoods = Nogoods.none(2 * len(usage), _FIRST_NOGOODS)
        area = usage * duration * rng.uniform(0.9, 1, len(usage))
        self._blame = area / (area.max() or 1)
        self._times = np.array([release, release])
        self._strategies = cycle(_STRATEGIES)

    @property
    def starts(self) -> Indices:
        """Where the rectangles lie, once they fit."""
        return self.trail.bound[::2]

    def advance(self, solver: Solver, most: int = _FAILURES_PER_RESTART) -> Packing:
        """Search from the root until about this many nodes have failed."""
        trail = self.trail
        if (trail.bound[::2] + trail.bound[1::2] + trail.duration[::2] > 0).any():
            return Packing.REFUTED
        if self._nogoods.size[-1] + 2 * most >= len(self._nogoods.merit):
            self._nogoods = self._nogoods.with_room()
        answer, nodes, failures = _search(
            trail,
            self._rules,
            self._nogoods,
            self._blame,
            self._times,
            next(self._strategies),
            most,
        )
        self.nodes, self.failures = self.nodes + nodes, self.failures + failures
        if len(trail.log):
            self.log.append(trail.log[: trail.tally[LOGGED]].copy())
            trail.tally[LOGGED] = 0
        solver.spend(int(trail.tally[EFFORT]) // 2)
        return Packing(answer)


@inner_kernel
def _propagate(trail: Trail, rules: Rules, nogoods: Nogoods, woken: int) -> bool:
    """Apply the rules, cheapest first, until none of them changes anything."""
    stage = 0
    while stage < 4:
        while woken < trail.tally[STEPS]:
            step, woken = trail.steps[woken], woken + 1
            if not wake(trail, nogoods, step):
                return False
            if step[VALUE] == trail.bound[step[VIEW]] and not order_pairs(trail, rules, step[VIEW]):
                return False
        if stage < 2:
            holds = time_table(trail, rules, stage)
        else:
            holds = check_intervals(trail, rules, stage - 2)
        if not holds:
            return False
        stage = stage + 1 if woken == trail.tally[STEPS] else 0
    return True


@inner_kernel
def _choose(trail: Trail, blame: Floats, times: Indices, strategy: int) -> tuple[int, int]:
    """Return the fact to try next, or the view `NONE` if every start is fixed.

    Going forwards or backwards, the first task is fixed where it is. Otherwise the task most
    blamed is split where it last failed, and stays on the side where it last lay.
    """
    bound, best = trail.bound, NONE
    for view in range(strategy & 1, len(bound), 2):
        if bound[view] + bound[view ^ 1] + trail.duration[view] == 0:
            times[_WISH, view // 2] = bound[view & ~1]
        elif best == NONE:
            best = view
        elif strategy != _BY_BLAME and bound[view] != bound[best]:
            best = view if bound[view] < bound[best] else best
        elif blame[view // 2] > blame[best // 2]:
            best = view
    if best == NONE:
        return NONE, 0
    split = bound[best] + 1
    if strategy == _BY_BLAME:
        split, latest = times[_SPLIT, best // 2], -bound[best ^ 1] - trail.duration[best]
        if not bound[best] < split <= latest:
            split = (bound[best] + latest + 1) // 2
        if times[_WISH, best // 2] >= split:
            return best, split
    return best ^ 1, opposite(trail, best, split)


@kernel
def _search(
    trail: Trail,
    rules: Rules,
    nogoods: Nogoods,
    blame: Floats,
    times: Indices,
    strategy: int,
    most: int,
) -> tuple[int, int, int]:
    """Return the answer, the number of nodes, and how many of them failed."""
    tally = trail.tally
    nodes = failures = woken = tally[EFFORT] = tally[FACTS] = 0
    for view in range(len(trail.bound)):  # a step that changes nothing wakes each view's rules
        step = trail.steps[view]
        step[VIEW], step[VALUE], step[BEFORE] = view, trail.bound[view], trail.bound[view]
        step[LEVEL] = 0
    tally[STEPS] = len(trail.bound)
    while nogoods.size[-1] < len(nogoods.merit):
        if not _propagate(trail, rules, nogoods, woken):
            failures += 1
            for task in range(len(blame)):
                blame[task] *= _BLAME_MEMORY
            woken = learn(trail, nogoods, blame, times[_SPLIT])
            if woken == NONE:
                return Packing.REFUTED.value, nodes, failures
            continue
        is_spent = failures >= most or (failures and tally[EFFORT] > _MOST_EFFORT)
        if is_spent or is_full(trail):
            break
        view, value = _choose(trail, blame, times, strategy)
        if view == NONE:
            return Packing.FITS.value, nodes, failures
        nodes, woken = nodes + 1, tally[STEPS]
        tally[DEPTH] += 1
        push(trail, view, value, tally[FACTS])
    undo(trail, 0)
    return Packing.OPEN.value, nodes, failures
