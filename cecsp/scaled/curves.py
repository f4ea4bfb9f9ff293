"""The tasks' functions laid out for the pricing problem: one for each state of each task.

During some stretch of time a task is surely `ON`, or `MAYBE` on, or `OFF`. Its *curve* gives its
rate at each usage: its efficiency if it is on, its envelope if it may be, and nothing if it is off.

One number names both, ``curve = STATES * task + state``. So curve 7 is the envelope of task 2.

Every curve is concave, so it may have *bridges*: pieces that promise more than the task can get
at one usage. Such a curve has two *cases* that cover it. Those of `MAYBE` are `ON` and `OFF`. Those
of a general task lead down its tree in `run_trees`, and are numbered after all the states.
"""

from bisect import bisect_left, bisect_right
from functools import lru_cache
from itertools import pairwise
from typing import Final, NamedTuple

import numpy as np

from cecsp.model.efficiency import Point
from cecsp.model.pacing import paced
from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.problem import Problem
from cecsp.scaled.run_trees import RunTree, run_tree

ON: Final = 0
MAYBE: Final = 1
OFF: Final = 2
STATES: Final = 3

# The columns of `Curves.base`.
BASE_USAGE: Final = 0
BASE_RATE: Final = 1
WORK_CHARGE: Final = 2  # for each unit of work; this and the next are 0 except in `lateness`
TIME_CHARGE: Final = 3  # for each unit of time
_BASE_COLUMNS: Final = 4

# The columns of `Curves.links`.
TASK: Final = 0
FIRST_PIECE: Final = 1
UPPER_CASE: Final = 2
LOWER_CASE: Final = 3

# The columns of `Curves.pieces`.
WIDTH: Final = 0
SLOPE: Final = 1
IS_BRIDGE: Final = 2

NO_CASE: Final = -1

PACKING_DEPTH: Final = 6
"""How many tasks that a greedy fill leaves half on are tried both on and off, in the flow tree's
LP. With 0 that LP does not see that minimum usages must fit together."""

_GENERAL_DEPTH: Final = 12
"""The same among a few general tasks, each of which may take several levels."""

FEW_OPEN_WINDOWS: Final = 16
_DEPTH_AMONG_MANY: Final = 4  # among equal tasks, each level doubles the pricing's effort
_CACHED_EFFICIENCIES: Final = 1024  # the annealing asks for the same tasks in every stretch


class Curves(NamedTuple):
    """Concave functions, and the capacity that they share."""

    base: Floats
    """Each curve's first point, as usage and rate, and what its task pays while it is on it."""
    links: Indices
    """Each curve's task, its first row in `pieces`, and its two cases."""
    pieces: Floats
    """Each curve ends with a flat piece, at which a greedy fill stops."""
    capacity: float
    depth: int
    """How many times in a row both cases of a curve are tried."""
    price: float = 0.0
    """What the resource costs, before the surcharges of the tasks in the group."""
    surcharge: Floats = np.empty(0)
    """What each task adds to the price while it is on. It may be empty if none adds anything."""
    rounds_down: bool = False
    """A task that is still on a bridge at that depth overstates the earning, as a bound needs. If
    this is true it steps back to where the bridge begins, so that every pattern can be run."""


def general_depth(problem: Problem) -> int:
    """Return a depth that is exact among a few general tasks, and affordable among many."""
    most_open = problem.count_open(problem.release).max()
    return _GENERAL_DEPTH if most_open <= FEW_OPEN_WINDOWS else _DEPTH_AMONG_MANY


def curves_of(problem: Problem, capacity: float, depth: int) -> Curves:
    """Return each task's curve in each state, and then the cases of the general tasks."""
    functions = {ON: problem.efficiency, MAYBE: problem.envelope}
    rising_pieces = np.zeros((problem.size, STATES), dtype=np.int64)
    for state, function in functions.items():
        rising_pieces[:, state] = np.diff(function.first)
    counts = rising_pieces + 1  # with the flat piece
    first = np.cumsum(counts).reshape(counts.shape) - counts

    pieces = np.zeros((counts.sum(), 3))
    for state, function in functions.items():
        _, rows = expand(first[:, state], first[:, state] + rising_pieces[:, state])
        pieces[rows, WIDTH] = function.width
        pieces[rows, SLOPE] = function.slope
    pieces[first[:, MAYBE], IS_BRIDGE] = problem.min_usage > 0

    base = np.zeros((problem.size, STATES, _BASE_COLUMNS))
    base[:, ON, BASE_USAGE] = problem.min_usage
    base[:, ON, BASE_RATE] = problem.min_rate

    tasks = np.arange(problem.size)
    links = np.full((problem.size, STATES, 4), NO_CASE)
    links[:, :, TASK] = tasks[:, None]
    links[:, :, FIRST_PIECE] = first
    links[:, MAYBE, UPPER_CASE] = STATES * tasks + ON
    links[:, MAYBE, LOWER_CASE] = STATES * tasks + OFF
    curves = Curves(base.reshape(-1, _BASE_COLUMNS), links.reshape(-1, 4), pieces, capacity, depth)
    return _with_runs(problem, curves) if problem.has_general else curves


def _with_runs(problem: Problem, curves: Curves) -> Curves:
    """Append each general task's cases, and link its states to them."""
    base, links, pieces = [curves.base], [curves.links], [curves.pieces]
    root, first_piece = len(curves.links), len(curves.pieces)
    for task in paced(np.flatnonzero(problem.is_general).tolist()):
        cases = _cases_of(problem.true_points(task))
        own_links = cases.links + np.array([task, first_piece, root, root])
        own_links[cases.links == NO_CASE] = NO_CASE
        on, maybe, off = (STATES * task + state for state in (ON, MAYBE, OFF))
        least_on = problem.least_on[task]
        if least_on > problem.min_usage[task]:  # it may pause, and so be off while it is `ON`
            curves.links[on, UPPER_CASE:] = root, off
        else:
            curves.links[on, UPPER_CASE:] = own_links[0, UPPER_CASE:]
        if problem.min_usage[task] == 0:  # the two curves are the same
            curves.links[maybe, UPPER_CASE:] = curves.links[on, UPPER_CASE:]
        for curve in (on, maybe):
            _mark_bridges(curves, curve, cases.convex_corners, least_on)
        base.append(cases.base)
        links.append(own_links)
        pieces.append(cases.pieces)
        root, first_piece = root + len(own_links), first_piece + len(cases.pieces)
    return curves._replace(base=np.vstack(base), links=np.vstack(links), pieces=np.vstack(pieces))


def _mark_bridges(curves: Curves, curve: int, convex_corners: list[float], least_on: float) -> None:
    piece, begin = curves.links[curve, FIRST_PIECE], curves.base[curve, BASE_USAGE]
    while curves.pieces[piece, WIDTH]:
        end = begin + curves.pieces[piece, WIDTH]
        curves.pieces[piece, IS_BRIDGE] = begin < least_on or _has_dent(convex_corners, begin, end)
        piece, begin = piece + 1, end


def _has_dent(convex_corners: list[float], begin: float, end: float) -> bool:
    return bisect_right(convex_corners, begin) < bisect_left(convex_corners, end)


class _Cases(NamedTuple):
    """The tree of one efficiency as in `Curves`, with its root as curve 0 and its task as 0."""

    base: Floats
    links: Indices
    pieces: Floats
    convex_corners: list[float]


@lru_cache(maxsize=_CACHED_EFFICIENCIES)
def _cases_of(points: tuple[Point, ...]) -> _Cases:
    base: list[list[float]] = []
    links: list[list[int]] = []
    pieces: list[tuple[float, float, bool]] = []

    def add(tree: RunTree) -> int:
        curve = len(links)
        base.append([*tree.hull[0], 0.0, 0.0])
        links.append([0, len(pieces), NO_CASE, NO_CASE])
        for (x0, y0), (x1, y1) in pairwise(tree.hull):
            pieces.append((x1 - x0, (y1 - y0) / (x1 - x0), _has_dent(tree.convex_corners, x0, x1)))
        pieces.append((0.0, 0.0, False))
        if tree.halves:
            links[curve][UPPER_CASE:] = [add(half) for half in tree.halves]
        return curve

    root = run_tree(points)
    add(root)
    return _Cases(np.array(base), np.array(links), np.array(pieces), root.convex_corners)
