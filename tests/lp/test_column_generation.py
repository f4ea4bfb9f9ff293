"""The pattern simplex against HiGHS, which gets the same LP with a column for each piece."""

from itertools import pairwise

import numpy as np
import pytest

from cecsp.lp import Solver
from cecsp.lp.column_generation import Basis, Groups, make_scratch, optimise
from cecsp.lp.model import Builder
from cecsp.scaled.curves import ON, STATES, Curves


def draw(rng):
    """Concave curves, and groups whose patterns each count in a run of time rows."""
    tasks, count, times = rng.integers(1, 8, 3)
    pieces = [
        [*zip(rng.uniform(0.1, 0.4, n), np.sort(rng.uniform(0.2, 3, n))[::-1], strict=True), (9, 0)]
        for n in rng.integers(0, 4, tasks * STATES)
    ]
    first = np.cumsum([0, *map(len, pieces)])
    base = rng.uniform(0, 0.35, (tasks * STATES, 2))
    curves = Curves(base, first, np.concatenate(pieces).astype(float), 1.0, 0)
    members = np.array([STATES * rng.permutation(tasks) + ON for _ in range(count)])
    span = np.array([np.sort(rng.choice(times + 1, 2, replace=False)) for _ in range(count)])
    sizes, length = rng.integers(1, tasks + 1, count), rng.uniform(0.5, 2, count)
    return curves, Groups(members, sizes, length, tasks + np.arange(times), span), tasks


def optimum_by_highs(curves, groups, costs, sides):
    builder = Builder()
    rows = builder.rows(len(sides), sides, sides)
    for sign, cost in zip((1, -1), costs, strict=True):
        builder.put(rows, builder.columns(len(sides), cost=cost), sign)
    ranges = list(pairwise(curves.first))
    for members, size, length, span in zip(*groups[:3], groups.span, strict=True):
        members, amount, capacity = members[:size], builder.columns(1), builder.rows(1, upper=0)
        builder.put(groups.time_rows[slice(*span)], amount, 1.0)
        builder.put(capacity, amount, curves.base[members, 0].sum() - curves.capacity)
        builder.put(members // STATES, amount, length * curves.base[members, 1])
        for curve in members:
            for width, slope in curves.pieces[slice(*ranges[curve])]:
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
    costs[1, :tasks] = 0  # surplus work is free, so no task's weight is negative
    basis = Basis.of_slacks(sides, costs[0], tasks)
    some = Groups(*(each[:1] for each in groups[:3]), groups.time_rows, groups.span[:1])
    for chosen in (some, groups):
        found = optimise(curves, chosen, costs, basis, make_scratch(2 * size + 8), Solver())
        expected = optimum_by_highs(curves, chosen, costs, sides)
        assert found == pytest.approx(expected, abs=1e-5)
        assert basis.dual @ sides == pytest.approx(expected, abs=1e-5)
        assert basis.usage.sum(axis=1).max() <= curves.capacity + 1e-9
