"""Column generation against HiGHS, which gets the same LP with a column for each piece."""

from itertools import pairwise, product

import numpy as np
import pytest

from cecsp.kernels import kernel
from cecsp.lp import Solver
from cecsp.lp.column_generation import SHORTFALL, SURPLUS, Basis, Groups, make_scratch, optimise
from cecsp.lp.model import Builder
from cecsp.lp.pricing import best_pattern, greedy_fill, pricing_scratch
from cecsp.scaled.curves import (
    FIRST_PIECE,
    MAYBE,
    NO_CASE,
    OFF,
    ON,
    STATES,
    TASK,
    Curves,
    curves_of,
)
from cecsp.scaled.scaling import scale
from tests.support import planted


def draw(rng):
    """Concave curves, and groups whose patterns each count in a run of time rows."""
    tasks, count, times = rng.integers(1, 8, 3)
    pieces = [
        [*zip(rng.uniform(0.1, 0.4, n), np.sort(rng.uniform(0.2, 3, n))[::-1], strict=True), (9, 0)]
        for n in rng.integers(0, 4, tasks * STATES)
    ]
    first = np.cumsum([0, *map(len, pieces)])
    base = rng.uniform(0, 0.35, (tasks * STATES, 2))
    links = np.full((tasks * STATES, 4), NO_CASE)
    links[:, TASK], links[:, FIRST_PIECE] = np.arange(tasks * STATES) // STATES, first[:-1]
    without_bridges = np.pad(np.concatenate(pieces).astype(float), ((0, 0), (0, 1)))
    curves = Curves(np.pad(base, ((0, 0), (0, 2))), links, without_bridges, 1.0, 0)
    members = np.array([STATES * rng.permutation(tasks) + ON for _ in range(count)])
    span = np.array([np.sort(rng.choice(times + 1, 2, replace=False)) for _ in range(count)])
    sizes, length = rng.integers(1, tasks + 1, count), rng.uniform(0.5, 2, count)
    return curves, Groups(members, sizes, length, tasks + np.arange(times), span), tasks


def optimum_by_highs(curves, groups, costs, sides):
    builder = Builder()
    rows = builder.rows(len(sides), sides, sides)
    for sign, cost in zip((1, -1), costs, strict=True):
        builder.put(rows, builder.columns(len(sides), cost=cost), sign)
    ranges = list(pairwise([*curves.links[:, FIRST_PIECE], len(curves.pieces)]))
    for group, length in enumerate(groups.length):
        members = groups.members[group, : groups.sizes[group]]
        amount, capacity = builder.columns(1), builder.rows(1, upper=0)
        builder.put(groups.time_rows[slice(*groups.span[group])], amount, 1.0)
        builder.put(capacity, amount, curves.base[members, 0].sum() - curves.capacity)
        builder.put(members // STATES, amount, length * curves.base[members, 1])
        for curve in members:
            for width, slope, _ in curves.pieces[slice(*ranges[curve])]:
                extra, within = builder.columns(1), builder.rows(1, upper=0)
                builder.put(within, [*extra, *amount], [1, -width])
                builder.put([*capacity, curve // STATES], extra, [1, length * slope])
    model = builder.build()
    return model.cost @ Solver().solve(model).values


@pytest.mark.parametrize("seed", range(100))
def test_the_optimum_is_that_of_highs_from_a_cold_and_a_warm_basis(seed):
    rng = np.random.default_rng(seed)
    curves, groups, tasks = draw(rng)
    size = tasks + len(groups.time_rows)
    sides, costs = rng.uniform(0.1, 2, size), rng.uniform(0.5, 5, (2, size))
    costs[SURPLUS, :tasks] = 0  # surplus work is free, so no task's multiplier is negative
    basis = Basis.of_slacks(sides, costs[SHORTFALL], tasks)
    only_first = Groups(
        groups.members[:1], groups.sizes[:1], groups.length[:1], groups.time_rows, groups.span[:1]
    )
    for chosen in (only_first, groups):
        found = optimise(curves, chosen, costs, basis, make_scratch(2 * size + 8), Solver())
        expected = optimum_by_highs(curves, chosen, costs, sides)
        assert found == pytest.approx(expected, abs=1e-5)
        assert basis.dual @ sides == pytest.approx(expected, abs=1e-5)
        assert basis.usage.sum(axis=1).max() <= curves.capacity + 1e-9


@kernel
def best_earning(curves, members, multipliers, scratch):
    earning, _ = best_pattern(curves, members, multipliers, -np.inf, scratch)
    return earning


def test_the_best_pattern_is_the_best_of_every_choice_of_on_and_off():
    size, branched = 5, 0
    scratch = pricing_scratch(size)
    for seed in range(60):
        problem, _ = scale(planted(seed, size)[0])
        curves = curves_of(problem, 1.0, depth=size)
        multipliers = np.random.default_rng(seed).random(size)
        tasks = STATES * np.arange(size)
        expected = max(
            greedy_fill(curves, tasks + states, multipliers, scratch)[0]
            for states in product([ON, OFF], repeat=size)
        )
        assert best_earning(curves, tasks + MAYBE, multipliers, scratch) == pytest.approx(expected)
        relaxed, _, _ = greedy_fill(curves, tasks + MAYBE, multipliers, scratch)
        if relaxed > expected + 1e-6:
            branched += 1
    assert branched > 10
