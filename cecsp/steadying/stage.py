"""Lets the steps of steadying take turns, and keeps the outcome only if it is valid and no worse.

The turns are counted and the random numbers seeded, so the same result is always steadied alike,
unless the deadline comes first.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Final

import numpy as np

from cecsp.model.instance import Instance, Task
from cecsp.model.result import Result
from cecsp.model.schedule import Schedule, Segment, check
from cecsp.model.series import Series
from cecsp.objectives import OBJECTIVES
from cecsp.objectives.kinds import LinearObjective
from cecsp.steadying.aligning import align
from cecsp.steadying.board import Board, board_of, schedule_of, unrests
from cecsp.steadying.exchanging import BLENDING, FLATTENING, POLARISING, SORTING, exchange
from cecsp.steadying.mirroring import mirror
from cecsp.steadying.supply import Supply, supply_of, turnover
from cecsp.steadying.sweeping import sweep

VALUE_ROUNDING: Final = 1e-7
"""A value that grows by no more than this share of its terms has only been rounded otherwise."""

_FIRST_SWEEPS: Final = 8
"""A steadied task may make room for one that came before it. More sweeps find ever less of that."""

_BLENDING_ROUNDS: Final = 2
_ALIGNING_ROUNDS: Final = 2
_SWEEPS_BETWEEN_ROUNDS: Final = 4

# For general tasks.
_SORTINGS_PER_ROUND: Final = 8
_MOST_SORTING_ROUNDS: Final = 24
_STALLED_SHARE: Final = 0.98
"""The first sortings end once `_FEWEST_ROUNDS` of them leave more than this share of segments."""

_FEWEST_ROUNDS: Final = 8
_MOST_ROUNDS: Final = 100
_MOST_ROUNDS_TIMES_TASKS: Final = 50_000
"""It trades the segments of a very large schedule against a wait of more than a second."""

_LENIENT_SHARE: Final = 0.6
"""For this share of the rounds only the number of segments counts. Changes cancel once they are
gathered in few tasks, which the surcharges would prevent."""


def steadied_result(instance: Instance, result: Result, deadline: float = math.inf) -> Result:
    """Return the result with a checked schedule that is steadier, and has no worse a value.

    `deadline` is a reading of `time.perf_counter`, and whatever is steadied by then is kept.
    The bound stays as it is, even if the value falls below it: the caller must judge that.
    """
    if not result.schedule or time.perf_counter() >= deadline:
        return result
    if all(len(segments) <= 1 for segments in result.schedule.values()):
        return result
    with np.errstate(all="ignore"):  # the caller's np.seterr must not cost the schedule
        began = time.perf_counter()
        limited, board, supply = lay_out(instance, result, result.schedule)
        time_to_check = time.perf_counter() - began  # about as long as laying out took
        board = _steadiest(board, supply, deadline - time_to_check)
        schedule, paid = schedule_of(limited, board), turnover(board, supply)
    if check(limited, schedule):
        return result
    schedule = {**result.schedule, **schedule}  # with the tasks that do not run
    if result.value is None:
        return replace(result, schedule=schedule)
    value = OBJECTIVES[result.objective].value(instance, schedule)
    steady = replace(result, schedule=schedule, value=value)
    is_worse = value > result.value + VALUE_ROUNDING * max(abs(result.value), paid)
    return result if is_worse or (result.optimal and not steady.optimal) else steady


def call_steadying_kernels() -> None:
    """Take each step once, so that its kernels are compiled."""
    instance = Instance(1, [Task("lamp", 0, 1, 1, 1, 1)])
    supply = supply_of(instance, Series())
    board = board_of(instance, {"lamp": [Segment(0, 1, 1)]}, supply.cuts, keeps_ends=False)
    sweep(board, supply)
    exchange(board, np.random.default_rng(0), BLENDING)
    mirror(board, supply, np.random.default_rng(0))
    align(board)


def lay_out(
    instance: Instance, result: Result, schedule: Schedule
) -> tuple[Instance, Board, Supply]:
    """Return the instance, the board and the supply within which the value cannot grow."""
    tariff, keeps_ends = None, False
    objective = OBJECTIVES.get(result.objective)
    if objective:
        instance = objective.keeping(instance, schedule)
    if isinstance(objective, LinearObjective):
        tariff, keeps_ends = objective.tariff(instance), objective.end_weights(instance) is not None
    supply = supply_of(instance, tariff or Series())
    return instance, board_of(instance, schedule, supply.cuts, keeps_ends), supply


def _steadiest(board: Board, supply: Supply, deadline: float) -> Board:
    """Go through the phases, and keep the outcome of each that leaves the board no less steady.

    A phase changes the board in place. After each step it yields whether it is worth going on.
    """
    phases: list[Callable[[Board, Supply], Iterator[bool]]] = [_sweep_at_first, _exchange_and_sweep]
    if board.is_general.any():
        sortings = [partial(_sort_at_first, move) for move in (SORTING, POLARISING)]
        phases = [*sortings, *phases, _sort_and_mirror]
    for phase in phases:
        changed = board.copy()
        steps = phase(changed, supply)
        while time.perf_counter() < deadline and next(steps, False):
            pass
        board = min(changed, board, key=lambda each: unrests(each).sum())
    return board


def _sort_at_first(move: int, board: Board, _supply: Supply) -> Iterator[bool]:
    """Sorting removes many segments at once, where a sweep would merge them one by one."""
    rng, lenient = np.random.default_rng(0), board._replace(strictness=0.0)
    totals = [board.counts.sum()]
    for _ in range(_MOST_ROUNDS):
        pairs = exchange(lenient, rng, move)
        totals.append(board.counts.sum())
        has_stalled = len(totals) > _FEWEST_ROUNDS and (
            totals[-1] > _STALLED_SHARE * totals[-1 - _FEWEST_ROUNDS]
        )
        yield pairs > 0 and not has_stalled


def _sweep_at_first(board: Board, supply: Supply) -> Iterator[bool]:
    for _ in range(_FIRST_SWEEPS):
        yield sweep(board, supply) > 0


def _exchange_and_sweep(board: Board, supply: Supply) -> Iterator[bool]:
    rng = np.random.default_rng(0)
    for _ in range(_BLENDING_ROUNDS):
        yield exchange(board, rng, BLENDING) > 0
    for _ in range(_ALIGNING_ROUNDS):
        align(board)
        yield True
    for stricter in _ever_stricter(board, supply, _MOST_ROUNDS):
        exchange(stricter, rng, FLATTENING)
        yield True


def _sort_and_mirror(board: Board, supply: Supply) -> Iterator[bool]:
    rng = np.random.default_rng(0)
    for stricter in _ever_stricter(board, supply, _MOST_SORTING_ROUNDS):
        for _ in range(_SORTINGS_PER_ROUND):
            if not exchange(stricter, rng, SORTING):
                break
            yield True
        exchange(stricter, rng, FLATTENING)
        mirror(stricter, supply, rng)
        yield True


def _ever_stricter(board: Board, supply: Supply, most_rounds: int) -> Iterator[Board]:
    """Yield the board with its strictness for each round, and sweep it now and then."""
    size = len(board.counts)
    # Few tasks form few pairs, so they need few rounds.
    rounds = max(min(size, most_rounds, _MOST_ROUNDS_TIMES_TASKS // size), _FEWEST_ROUNDS)
    for shares in np.array_split(np.arange(1, rounds + 1) / rounds, _SWEEPS_BETWEEN_ROUNDS):
        for share in shares.tolist():
            board = board._replace(strictness=max(share - _LENIENT_SHARE, 0) / (1 - _LENIENT_SHARE))
            yield board
        sweep(board, supply)
