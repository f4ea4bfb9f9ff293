"""The Dantzig-Wolfe relaxation: each task runs a mix of schedules that it could run alone.

None of those schedules pauses, so this bounds a goal better than the flow LP does. The master LP
chooses the mixes within each slice's capacity, and its duals are dual prices. `cheapest_span`
answers the dual prices with a new column for each task, and with a Lagrangian bound. Only that
bound counts, so nothing rests on the LP solver's arithmetic.

Plain column generation lets the dual prices jump about. The boxstep method keeps them near the best
so far: the master may buy capacity a little above those dual prices, and sell it a little below.
"""

from typing import TYPE_CHECKING, Final, NamedTuple

import numpy as np

from cecsp.inference.cheapest_span import Offers, cheapest_spans
from cecsp.lp import Solver
from cecsp.lp.model import Builder, Termination
from cecsp.model.tolerances import OPTIMAL
from cecsp.scaled import blocks
from cecsp.scaled.arrays import Flags, Floats, Indices, expand, load_profile
from cecsp.scaled.goal import Goal
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.subset_sums import unusable
from cecsp.scaled.windows import EET, EST, LET, LST, Windows

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_FIRST_RADIUS: Final = 0.02  # of the box, as a share of a typical price and dual price
_NARROWED_RADIUS: Final = 0.6  # wide, so that an overload shows in the bound within a few steps
_RADIUS_GROWTH: Final = 2
_CONVERGED: Final = 0.02 * OPTIMAL  # the master's distance from the bound, as a share of its size
_COLUMNS_PER_TASK: Final = 4  # are kept on average, and all those in use
_REAL_SHARE: Final = 1e-7  # less is the solver's noise
_REAL_GAIN: Final = 1e-9  # of a new column, as a share of a typical payment
_REAL_OVERLOAD: Final = 1e-6  # as a share of a slice's capacity
_EFFORT_PER_STEP: Final = 350_000
_EFFORT_PER_ENTRY: Final = 30


class ColumnPool(NamedTuple):
    """The columns, each a schedule of one task."""

    task: Indices
    start: Floats
    end: Floats
    segments: Plan
    """Their `task` is the number of their column."""

    @classmethod
    def of(cls, offers: Offers) -> "ColumnPool":
        return cls(np.arange(len(offers.starts)), offers.starts, offers.ends, offers.plan())

    def select(self, is_kept: Flags) -> "ColumnPool":
        segments = Plan._make(field[is_kept[self.segments.task]] for field in self.segments)
        new_number = np.cumsum(is_kept) - 1
        segments = segments._replace(task=new_number[segments.task])
        return ColumnPool(self.task[is_kept], self.start[is_kept], self.end[is_kept], segments)

    def joined(self, other: "ColumnPool") -> "ColumnPool":
        renumbered = other.segments._replace(task=other.segments.task + len(self.task))
        return ColumnPool(
            np.append(self.task, other.task),
            np.append(self.start, other.start),
            np.append(self.end, other.end),
            Plan._make(map(np.append, self.segments, renumbered)),
        )

    def best_columns(self, scores: Floats) -> Indices:
        """Return each task's column of the highest score."""
        return _best_of_each(self.task, scores)

    def amounts(self, cuts: Floats) -> "csr_array":
        """Return the resource that each column takes in each slice."""
        from scipy.sparse import csr_array  # slow to import, and a verdict does without it

        column, start, end, usage = self.segments
        first = np.searchsorted(cuts, start, side="right") - 1
        whole, slice_ = expand(first, np.searchsorted(cuts, end))
        length = np.minimum(end[whole], cuts[slice_ + 1]) - np.maximum(start[whole], cuts[slice_])
        shape = len(self.task), len(cuts) - 1
        return csr_array((length * usage[whole], (column[whole], slice_)), shape)


def _best_of_each(groups: Indices, scores: Floats) -> Indices:
    """Return the place of the highest score in each group."""
    best_first = np.argsort(-scores, kind="stable")
    _, firsts = np.unique(groups[best_first], return_index=True)
    return best_first[firsts]


def bound_by_spans(
    problem: Problem,
    windows: Windows,
    goal: Goal,
    cuts: Floats,
    dual_prices: Floats,
    solver: Solver,
) -> tuple[float, Offers]:
    """Return the Lagrangian bound of dual prices of at least 0, and the tasks' answers to them.

    The cuts must cover the windows, and include every change of the base load or the price.
    """
    prices = goal.prices_at(problem, (cuts[:-1] + cuts[1:]) / 2) + dual_prices
    offers = cheapest_spans(problem, windows, goal, cuts, prices, solver)
    refund = dual_prices @ _free_resource(problem, cuts)
    rounding = problem.noise * (goal.weight.sum() + np.abs(prices).max() * problem.size)
    return float(offers.payments.sum() - refund - rounding), offers


def _free_resource(problem: Problem, cuts: Floats) -> Floats:
    return (CAPACITY - blocks.base_load(problem, cuts) - unusable(problem, cuts)) * np.diff(cuts)


class Master:
    """Column generation on a node. Each step makes new arrays, so a shallow copy is a child."""

    def __init__(
        self,
        problem: Problem,
        windows: Windows,
        goal: Goal,
        cuts: Floats,
        dual_prices: Floats,
        solver: Solver,
    ) -> None:
        self._problem, self._goal, self._solver = problem, goal, solver
        self.windows, self.cuts = windows, cuts
        self.dual_prices = dual_prices
        """Those of the best bound."""
        self.bound, offers = bound_by_spans(problem, windows, goal, cuts, dual_prices, solver)
        self.pool = ColumnPool.of(offers)
        self.shares = np.ones(len(self.pool.task))
        """Each column's share in its task's mix."""
        self._size = max(float(np.abs(offers.payments).sum()), problem.noise)
        self._typical_price = self._size / problem.movable().least_resource.sum()
        self._radius = _FIRST_RADIUS * self._typical_price

    def step(self) -> bool:
        """Solve the master, and add the answers to its duals. False if nothing is left to gain."""
        mix = self._solve()
        if mix is None:
            return False
        value, dual_prices, is_box_binding = mix
        has_converged = value - self.bound <= _CONVERGED * self._size
        if has_converged and not is_box_binding:
            return False
        if (self._answer(dual_prices) or has_converged) and is_box_binding:
            self._radius *= _RADIUS_GROWTH
        return self.bound < np.inf

    def mean_spans(self) -> Floats:
        """Return the mean start of each task's mix, and the mean end."""
        pool = self.pool
        totals = [np.bincount(pool.task, self.shares * times) for times in (pool.start, pool.end)]
        return np.array(totals) / np.bincount(pool.task, self.shares)

    def narrow(self, windows: Windows) -> None:
        """Go on within narrower windows."""
        pool, noise = self.pool, self._problem.noise
        own = windows[:, pool.task]
        starts_within = (own[EST] - noise <= pool.start) & (pool.start <= own[LST] + noise)
        ends_within = (own[EET] - noise <= pool.end) & (pool.end <= own[LET] + noise)
        self._keep(starts_within & ends_within)
        self.windows, self._radius = windows, _NARROWED_RADIUS * self._typical_price
        self._answer(self.dual_prices)
        self._give_rest_to(self.pool.best_columns(self.shares))

    def refine(self) -> bool:
        """Cut each slice that the mix overloads for a while. False if there is none."""
        used = self.pool.segments
        usage = used.usage * self.shares[used.task]
        times = np.unique(np.concatenate([self.cuts, used.start[usage > 0], used.end[usage > 0]]))
        load = load_profile(times, used.start, used.end, usage)
        excess = (load + blocks.base_load(self._problem, times) - CAPACITY) * np.diff(times)
        # Cut where the excess before the cut, or after it, is greatest.
        excess_so_far = np.append(0, np.cumsum(excess))
        at_cuts = excess_so_far[np.searchsorted(times, self.cuts)]
        slice_ = np.searchsorted(self.cuts, times[:-1], side="right") - 1
        before = excess_so_far[:-1] - at_cuts[slice_]
        after = at_cuts[slice_ + 1] - excess_so_far[:-1]
        score = np.where(times[:-1] > self.cuts[slice_], np.maximum(before, after), 0.0)
        chosen = _best_of_each(slice_, score)
        chosen = chosen[score[chosen] > _REAL_OVERLOAD * np.diff(self.cuts)]
        cuts = np.union1d(self.cuts, times[chosen])
        self.dual_prices = self.dual_prices[np.searchsorted(self.cuts, cuts[:-1], side="right") - 1]
        self.cuts, self._radius = cuts, _FIRST_RADIUS * self._typical_price
        return len(chosen) > 0

    def _answer(self, dual_prices: Floats) -> bool:
        """Add the answers that beat the known columns. Tell whether the bound rose."""
        bound, offers = bound_by_spans(
            self._problem, self.windows, self._goal, self.cuts, dual_prices, self._solver
        )
        answers = ColumnPool.of(offers)
        cheapest_known = np.full(len(answers.task), np.inf)
        np.minimum.at(cheapest_known, self.pool.task, self._payments(self.pool, offers.prices))
        gain = cheapest_known - self._payments(answers, offers.prices)
        answers = answers.select(gain > _REAL_GAIN * self._size / len(gain))
        self.pool = self.pool.joined(answers)
        self.shares = np.append(self.shares, np.zeros(len(answers.task)))
        if bound <= self.bound:
            return False
        self.bound, self.dual_prices = bound, dual_prices
        return True

    def _payments(self, pool: ColumnPool, prices: Floats) -> Floats:
        return pool.amounts(self.cuts) @ prices + self._goal.weight[pool.task] * pool.end

    def _give_rest_to(self, leaders: Indices) -> None:
        """Raise the share of each task's leading column, so that its shares add up to 1."""
        self.shares[leaders] += 1 - np.bincount(self.pool.task, self.shares)

    def _keep(self, is_kept: Flags) -> None:
        self.pool, self.shares = self.pool.select(is_kept), self.shares[is_kept]

    def _solve(self) -> tuple[float, Floats, bool] | None:
        """Choose the shares. Return their value, the dual prices, and whether capacity was traded.

        The LP is posed in changes: from each task's leading column, and from the best dual prices.
        That makes it sparse, and lets the simplex method start near the optimum.
        """
        problem, pool, cuts = self._problem, self.pool, self.cuts
        amounts, free = pool.amounts(cuts), _free_resource(problem, cuts)
        prices = self._goal.prices_at(problem, (cuts[:-1] + cuts[1:]) / 2) + self.dual_prices
        cost = amounts @ prices + self._goal.weight[pool.task] * pool.end
        leaders = pool.best_columns(self.shares)
        changes = (amounts - amounts[leaders[pool.task]]).tocoo()
        extra_cost = cost - cost[leaders[pool.task]]
        room = free - amounts[leaders].sum(axis=0)

        builder = Builder()
        shares = builder.columns(len(cost), upper=1, cost=extra_cost)
        task_rows = builder.rows(len(leaders), upper=1)
        builder.put(task_rows[pool.task], shares, 1)
        slice_rows = builder.rows(len(prices), room, room)
        builder.put(slice_rows[changes.col], shares[changes.row], changes.data)
        bought = builder.columns(len(prices), cost=self._radius)
        sold = builder.columns(len(prices), cost=self.dual_prices.clip(max=self._radius))
        builder.put(slice_rows, bought, -1)
        builder.put(slice_rows, sold, 1)
        model = builder.build()
        self._solver.spend(_EFFORT_PER_STEP + _EFFORT_PER_ENTRY * amounts.nnz)
        solution = self._solver.solve(model)
        if solution.termination is not Termination.SOLVED:
            return None

        values, rise = solution.values, -solution.duals[slice_rows]
        self.shares = values[shares]
        self._give_rest_to(leaders)
        self.shares[self.shares < _REAL_SHARE] = 0
        reduced_cost = extra_cost + changes @ rise - solution.duals[task_rows][pool.task]
        is_kept = self.shares > 0
        is_kept[np.argsort(reduced_cost, kind="stable")[: _COLUMNS_PER_TASK * len(leaders)]] = True
        self._keep(is_kept)
        value = cost[leaders].sum() - self.dual_prices @ free + model.cost @ values
        traded = values[bought].sum() + values[sold][self.dual_prices > self._radius].sum()
        return float(value), (self.dual_prices + rise).clip(0), bool(traded > _REAL_SHARE)
