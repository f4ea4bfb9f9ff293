"""Offers variants of a phase, in which a few tasks give up capacity to a few that value it more.

This is the pricing problem on a *core*: most slots keep their usage, and only those with the most
to gain or the least to lose are filled anew. So a variant adds few switches, and its column is
sparse.
"""

from typing import Final

import numpy as np

from cecsp.heuristic.phases import NOISE, Phases, SlotTable
from cecsp.kernels import kernel
from cecsp.lp import Solver
from cecsp.lp.pricing import USAGE, best_pattern, pricing_scratch
from cecsp.scaled.arrays import Flags, Floats, Indices
from cecsp.scaled.curves import ON, STATES, Curves

_TAKERS: Final = 3
_GIVERS: Final = 4
_DEPTH: Final = 6
_JITTER: Final = 0.2  # in the choice of the core, so that each round tries another among equals
_REAL_GAIN: Final = 1e-6  # as a share of the core's earning
_EFFORT_PER_CORE: Final = 1500


def exchanges(
    slots: SlotTable,
    phases: Phases,
    multipliers: Floats,
    prices: Floats,
    rng: np.random.Generator,
    solver: Solver,
) -> Phases:
    """Return the variants that earn more than their phases, each with a share of 0."""
    task, price = slots.task[phases.slice], prices[phases.slice]
    multipliers, rate = multipliers.clip(0), slots.rates(phases)
    is_core = _cores(slots, phases, rate, multipliers, price, rng)
    rooms = slots.room[phases.slice] - (phases.usage * ~is_core).sum(axis=1)
    earnings = ((multipliers[task] * rate - price[:, None] * phases.usage) * is_core).sum(axis=1)
    to_beat = earnings + _REAL_GAIN * (np.abs(earnings) + 1)

    curves = slots.curves._replace(depth=_DEPTH, rounds_down=True)
    multipliers = (
        multipliers + NOISE
    )  # a task that earns nothing stays on, unless another needs its place
    usage, is_better = phases.usage.copy(), np.zeros(len(task), dtype=bool)
    scratch = pricing_scratch(_TAKERS + _GIVERS)
    for phase, is_chosen in enumerate(is_core):
        members = STATES * task[phase, is_chosen] + ON
        own = curves._replace(capacity=float(rooms[phase]), price=float(price[phase]))
        if fill_core(own, members, multipliers, to_beat[phase], scratch) > to_beat[phase]:
            usage[phase, is_chosen], is_better[phase] = scratch[USAGE, : len(members)], True
    solver.spend(_EFFORT_PER_CORE * len(task))
    return Phases(phases.slice, np.zeros(len(task)), usage).select(is_better)


def _cores(
    slots: SlotTable,
    phases: Phases,
    rate: Floats,
    multipliers: Floats,
    price: Floats,
    rng: np.random.Generator,
) -> Flags:
    """Flag the slots that gain most by rising to the top, and that lose least by falling."""
    problem, task = slots.problem, slots.task[phases.slice]
    multiplier = (multipliers[task] + NOISE) * rng.uniform(1, 1 + _JITTER, task.shape)
    above, below = problem.top_usage[task] - phases.usage, phases.usage - problem.min_usage[task]
    gain = multiplier * (1 - rate) / above.clip(NOISE) - price[:, None]
    loss = multiplier * (rate - problem.min_rate[task]) / below.clip(NOISE)
    is_taken = slots.is_taken[phases.slice]
    takers = _lowest(-gain, is_taken & (above > NOISE) & (gain > _REAL_GAIN), _TAKERS)
    return takers | _lowest(loss, is_taken & (below > NOISE), _GIVERS)


def _lowest(scores: Floats, is_allowed: Flags, count: int) -> Flags:
    """Flag up to so many of the allowed scores in each row, the lowest ones."""
    ranks = np.where(is_allowed, scores, np.inf).argsort(axis=1, kind="stable").argsort(axis=1)
    return is_allowed & (ranks < count)


@kernel
def fill_core(
    curves: Curves, members: Indices, multipliers: Floats, to_beat: float, scratch: Floats
) -> float:
    """`best_pattern`, for a caller in Python."""
    earning, _ = best_pattern(curves, members, multipliers, to_beat, scratch)
    return earning
