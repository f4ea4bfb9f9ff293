"""Finds true usages for general tasks within given spans, however many are on at once.

An LP on the hulls gives each task a mean usage in each slice, and `staggering` turns those into
phases. That may lose some work, so the two `phase_lps` take turns until none is missed, and the
cost is close to that of the hulls:

- One keeps the phases, and moves each usage within its concave run.
- One keeps the usages, and shares each slice anew among its phases and their `exchanges`. This is
  column generation.
"""

from collections.abc import Iterator
from typing import Final

import numpy as np

from cecsp.heuristic.exchanges import exchanges
from cecsp.heuristic.phase_lps import PhaseLps, Phasing
from cecsp.heuristic.phases import Phases, SlotTable
from cecsp.heuristic.staggering import stagger
from cecsp.lp import Solver
from cecsp.lp.model import MAX_COLUMNS
from cecsp.model import tolerances
from cecsp.scaled.arrays import Floats
from cecsp.scaled.curves import BASE_USAGE
from cecsp.scaled.goal import Goal
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem

_CLOSE_ENOUGH: Final = tolerances.OPTIMAL / 2  # to the cost on the hulls, as a share of it
_LPS_PER_ROUND: Final = 5
_CLEAR_FALL: Final = 0.8  # a round stalls unless it leaves at most this share of the loss
_MOST_STALLS: Final = 2


def phased_plans(problem: Problem, spans: Floats, goal: Goal, solver: Solver) -> Iterator[Plan]:
    """Yield ever cheaper plans within these starts and ends, if any are found.

    A task that may pause gets its whole window.
    """
    spans = np.where(problem.may_pause, [problem.release, problem.deadline], spans)
    first, stop = np.searchsorted(np.unique(spans), spans)
    columns = ((stop - first) * np.diff(problem.efficiency.first).clip(1))[problem.is_movable].sum()
    if not 0 < columns <= MAX_COLUMNS:
        return
    slots = SlotTable(problem, spans)
    if not len(slots.room):
        return
    lps, slices = PhaseLps(slots, goal, solver), np.arange(len(slots.room))
    least = Phases(slices, np.ones(len(slices)), slots.curves.base[slots.hull, BASE_USAGE])
    on_hulls = lps.move_usages(least, slots.hull, _remoteness(slots, spans))
    if on_hulls and on_hulls.is_served:
        yield from map(slots.plan, _repair(slots, lps, on_hulls, solver))


def _remoteness(slots: SlotTable, spans: Floats) -> Floats:
    """Return a friction that keeps each task's work in one piece, near the middle of its span."""
    start, end = spans[:, slots.problem.is_movable]
    scale = np.maximum(end - start, np.median(end - start))
    distance = slots.middle[:, None] - (start + end)[slots.task] / 2
    return (distance / scale[slots.task]) ** 2


def _repair(slots: SlotTable, lps: PhaseLps, on_hulls: Phasing, solver: Solver) -> Iterator[Phases]:
    """Stagger the plan for the hulls, and win back what that loses. Yield after each round."""
    rng = np.random.default_rng(solver.effort)  # so that a second try differs from the first
    has_cost = lps.prices.any() or lps.may_fall_short
    low_enough = on_hulls.cost + _CLOSE_ENOUGH * abs(on_hulls.cost) if has_cost else np.inf
    stalls, loss_to_beat = 0, np.inf
    for step, found in enumerate(_steps(slots, lps, on_hulls, rng, solver), 1):
        is_good_enough = found.is_served and found.cost <= low_enough
        if step % _LPS_PER_ROUND and not is_good_enough:
            continue
        if found.is_served:
            yield found.phases.in_use()
        loss, stalls = found.cost - on_hulls.cost, stalls + 1
        if 0 < loss < loss_to_beat:
            stalls, loss_to_beat = 0, _CLEAR_FALL * loss
        if is_good_enough or stalls == _MOST_STALLS:
            return


def _steps(
    slots: SlotTable, lps: PhaseLps, on_hulls: Phasing, rng: np.random.Generator, solver: Solver
) -> Iterator[Phasing]:
    """Yield what each LP finds. A round has one for the usages, and then some for the shares."""
    phases, multipliers = stagger(slots, on_hulls.phases.usage), on_hulls.multipliers
    while found := lps.move_usages(phases, slots.runs(phases)):
        yield found
        for _ in range(_LPS_PER_ROUND - 1):
            offered = exchanges(slots, found.phases.in_use(), multipliers, lps.prices, rng, solver)
            found = lps.move_shares(found.phases.joined(offered))
            if found is None:
                return
            yield found
            phases, multipliers = found.phases.in_use(), found.multipliers
