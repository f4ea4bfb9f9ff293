"""The two LPs that improve `phases`: one moves their usages, and one their shares of the slices.

Both are posed in changes, and each change has a little *friction*. So they take few pivots, and
leave most tasks as they are. Missed work has a penalty.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.heuristic.phases import NOISE, Phases, SlotTable
from cecsp.lp import Solver
from cecsp.lp.model import Builder, Solution, Termination
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.curves import BASE_USAGE
from cecsp.scaled.goal import Goal

# Per unit of resource, where the friction is about 1. With much less friction than this beside the
# prices, ties slow the simplex method tenfold.
_TYPICAL_PRICE: Final = 100
_HIGHEST_PRICE: Final = 1e6
_PENALTY: Final = 100  # times the highest price

_EFFORT_PER_SLOT: Final = 10  # for the arrays around an LP
_EFFORT_PER_LP: Final = 100_000


class Phasing(NamedTuple):
    """Phases that an LP has chosen."""

    phases: Phases
    multipliers: Floats
    is_served: bool
    """Whether every task has the work that it must have."""
    cost: float
    """With the penalty for missed work, and without the friction."""


class PhaseLps:
    def __init__(self, slots: SlotTable, goal: Goal, solver: Solver) -> None:
        self._slots, self._solver = slots, solver
        prices = goal.prices_at(slots.problem, slots.middle)
        if prices.any():
            prices = prices * _TYPICAL_PRICE / np.median(np.abs(prices[prices != 0]))
        self.prices = prices.clip(-_HIGHEST_PRICE, _HIGHEST_PRICE)
        """Each slice's, in the units of the multipliers."""
        dearest = max(_TYPICAL_PRICE, np.abs(self.prices).max())
        self.may_fall_short = goal.miss_cost is not None
        cost = slots.problem.resource_per_work if goal.miss_cost is None else goal.miss_cost
        self._penalties = _PENALTY * dearest * cost

    def move_usages(
        self, phases: Phases, curve: Indices, friction: Floats | float = 1.0
    ) -> Phasing | None:
        """Choose each slot's usage on its curve. The phases keep their lengths."""
        slots, usage = self._slots, phases.usage.ravel()
        length, task = slots.lengths(phases), slots.task[phases.slice].ravel()
        slot, begin, width, slope = slots.pieces_of(curve.ravel())
        filled = (usage[slot] - begin).clip(0, width)
        frictions = np.broadcast_to(friction, curve.shape).ravel()

        builder = Builder()
        work_rows, missed = self._add_work_rows(builder, phases)
        free = slots.room[phases.slice] - phases.usage.sum(axis=1)
        phase_rows = builder.rows(len(free), upper=np.where(free < -NOISE, free, free.clip(0)))
        # Each piece may be filled further, or emptied.
        reach = np.append(width - filled, filled)
        kept = np.flatnonzero(reach > NOISE)
        sign = np.where(kept < len(slot), 1, -1)
        slot, slope = np.tile(slot, 2)[kept], np.tile(slope, 2)[kept]
        phase = slot // curve.shape[1]
        cost = sign * self.prices[phases.slice[phase]] + frictions[slot]
        moves = builder.columns(len(kept), upper=reach[kept], cost=cost * length[phase])
        builder.put(phase_rows[phase], moves, sign)
        builder.put(work_rows[task[slot]], moves, sign * slope * length[phase])
        solution = self._solve(builder, usage.size)
        if solution is None:
            return None

        usage = usage + np.bincount(slot, sign * solution.values[moves], usage.size)
        least = slots.curves.base[curve, BASE_USAGE]
        phases = phases._replace(usage=np.maximum(usage.reshape(curve.shape), least))
        return self._judged(phases, solution.duals[work_rows], solution.values[missed])

    def move_shares(self, phases: Phases) -> Phasing | None:
        """Share each slice anew among its phases, of which some then have a share of 0."""
        slots, longest = self._slots, phases.longest()
        length, leader = slots.length[phases.slice], longest[phases.slice]
        rates = slots.rates(phases)
        more_usage, more_rate = phases.usage - phases.usage[leader], rates - rates[leader]
        cost = self.prices[phases.slice] * more_usage.sum(axis=1) + np.abs(more_usage).sum(axis=1)

        builder = Builder()
        leaders = phases.select(longest)._replace(share=np.ones(len(longest)))
        work_rows, missed = self._add_work_rows(builder, leaders)
        shares = builder.columns(len(cost), upper=1, cost=cost * length)
        builder.put(builder.rows(len(longest), upper=1)[phases.slice], shares, 1)
        phase, slot = np.nonzero(np.abs(more_rate) > NOISE)
        task = slots.task[phases.slice[phase], slot]
        builder.put(work_rows[task], shares[phase], more_rate[phase, slot] * length[phase])
        solution = self._solve(builder, rates.size)
        if solution is None:
            return None

        share = solution.values[shares].clip(0)
        share[longest] += 1 - np.bincount(phases.slice, share)
        phases = phases._replace(share=share)
        return self._judged(phases, solution.duals[work_rows], solution.values[missed])

    def _add_work_rows(self, builder: Builder, phases: Phases) -> tuple[Indices, Indices]:
        """Add a row for the work that each task lacks. Return those, and their shortfalls."""
        slots, problem = self._slots, self._slots.problem
        work = slots.rates(phases) * slots.lengths(phases)[:, None]
        done = np.bincount(slots.task[phases.slice].ravel(), work.ravel(), problem.size)
        due = np.where(problem.is_movable, problem.full_work - done, 0.0)
        rows = builder.rows(problem.size, due, due)
        missed = builder.columns(problem.size, cost=self._penalties)
        builder.put(rows, missed, 1)
        # Surplus work is cut off in the end, so it must not seem to earn a negative price.
        most_earned = max(-self.prices.min(), 0.0) * problem.resource_per_work
        builder.put(rows, builder.columns(problem.size, cost=2 * most_earned), -1)
        return rows, missed

    def _solve(self, builder: Builder, slots: int) -> Solution | None:
        self._solver.spend(_EFFORT_PER_LP + _EFFORT_PER_SLOT * slots)
        solution = self._solver.solve(builder.build())
        return solution if solution.termination is Termination.SOLVED else None

    def _judged(self, phases: Phases, multipliers: Floats, missed: Floats) -> Phasing:
        problem = self._slots.problem
        resource = phases.usage.sum(axis=1) * self._slots.lengths(phases)
        cost = self.prices[phases.slice] @ resource + self._penalties @ missed
        is_served = self.may_fall_short or (missed <= problem.full_work - problem.work).all()
        return Phasing(phases, multipliers, bool(is_served), float(cost))
