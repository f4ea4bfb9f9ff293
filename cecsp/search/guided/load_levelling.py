"""Method: resource levelling, on ever finer slices.

The best spans of each round go to an LP if they nearly fit, and their order to the annealing.
General tasks are levelled on their hulls, and `phasing` then takes the place of that LP.
"""

from collections.abc import Iterator
from typing import Final

import numpy as np

from cecsp.heuristic.levelling import Leveller, cut_time
from cecsp.inference import flow
from cecsp.model.schedule import Schedule
from cecsp.scaled.arrays import Floats
from cecsp.scaled.goal import Goal
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import (
    EST,
    LET,
)
from cecsp.search.core.checking import checked_schedule, schedules_of_spans
from cecsp.search.core.context import Context
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.guided.root_tests import EXTRA_PASSES

EFFORT_TO_BEGIN: Final = 20_000
# Slices for a typical task's shortest duration. They double with each round.
_FIRST_SLICES: Final = 4
_MOST_SLICES: Final = 64
_MOST_CELLS: Final = 20_000_000  # 160 MB
# The sweeps without a clear gain after which a round ends.
_FIRST_PATIENCE: Final = 6.0
_PATIENCE_GROWTH: Final = 1.5
_NEAR_MISS: Final = 1.02  # with a peak below this share of the capacity, an LP may finish the job
_NEAR_MISS_OF_HULLS: Final = 1.1  # wider, since levelling alone never finishes general tasks


def share(part: Part) -> float:
    if part.problem.has_general and part.is_crowded:  # no other method finds schedules here
        return 16
    return 4 if part.is_crowded and not part.is_rigid else 0.35


def steps(part: Part) -> Steps:
    context, problem = part.context, part.problem
    effort_of_lp = 2 * problem.size * part.overlap * (problem.size + EXTRA_PASSES)
    near_enough = _NEAR_MISS_OF_HULLS if problem.has_general else _NEAR_MISS
    far_misses = effort_of_round = 0
    for leveller, patience in rounds(part, problem):
        # Where few tasks run at once, rounds that miss by far are unlikely to succeed: back off.
        back_off = 0 if part.is_crowded else far_misses * effort_of_round
        yield EndOfTurn(EFFORT_TO_BEGIN + back_off)
        effort_of_round = 0
        lowest_peak, spans = np.inf, part.windows[[EST, LET]]
        while leveller.stalls < patience:
            schedule, effort_before = None, context.solver.effort
            with context.timing("heuristic"):
                leveller.sweep(context.solver)
                if leveller.peak < lowest_peak:
                    lowest_peak, spans = leveller.peak, leveller.spans()
                if leveller.peak <= CAPACITY:
                    schedule = checked_schedule(context, leveller.plan())
            effort_of_round += context.solver.effort - effort_before
            yield schedule or EndOfTurn()
            if problem.has_general and lowest_peak <= CAPACITY:  # but only on the hulls
                break
        part.offer(*spans)
        far_misses = far_misses + 1 if lowest_peak >= _NEAR_MISS else 0
        # The LP waits until it costs no more than all that was spent before it.
        hulls_fit = problem.has_general and lowest_peak <= CAPACITY
        is_lp_due = hulls_fit or effort_of_lp < context.solver.effort
        if lowest_peak < near_enough and is_lp_due:
            if hulls_fit:  # it has not waited so far
                yield EndOfTurn(effort_of_lp)
            yield _fill(context, spans) or EndOfTurn()


def _fill(context: Context, spans: Floats) -> Schedule | None:
    problem = context.problem
    if problem.has_general:
        return next(schedules_of_spans(context, spans, Goal.nothing(problem.size)), None)
    with context.timing("heuristic"):
        return checked_schedule(context, flow.fill_spans(problem, spans, context.solver))


def rounds(part: Part, problem: Problem) -> Iterator[tuple[Leveller, float]]:
    """Yield fresh levellers on ever finer slices, each with the sweeps that it may stall for."""
    slices, patience = _FIRST_SLICES, _FIRST_PATIENCE
    while True:
        leveller = Leveller(problem, cut_time(problem, slices), part.rng)
        yield leveller, patience
        if slices < _MOST_SLICES and 2 * len(leveller.table.usage) < _MOST_CELLS:
            slices *= 2
        patience *= _PATIENCE_GROWTH
