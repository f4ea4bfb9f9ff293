"""A plan for general tasks as *phases*: each slice of time runs a few patterns, one after another.

Arrays have a row for each slice or phase, and a column for each *slot*: the place of a task among
those whose spans hold the slice. A slice with fewer tasks than the fullest has empty slots.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.scaled import blocks
from cecsp.scaled.arrays import Flags, Floats, Indices, expand
from cecsp.scaled.curves import (
    BASE_USAGE,
    FIRST_PIECE,
    LOWER_CASE,
    NO_CASE,
    OFF,
    ON,
    SLOPE,
    STATES,
    UPPER_CASE,
    WIDTH,
    curves_of,
)
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem
from cecsp.scaled.subset_sums import unusable

NOISE: Final = 1e-9
"""Usages, rates or shares of a slice that differ by less are the same."""


class Phases(NamedTuple):
    slice: Indices
    share: Floats
    """Of its slice's length. Those of a slice add up to 1."""
    usage: Floats

    def select(self, rows: Indices | Flags) -> "Phases":
        return Phases(self.slice[rows], self.share[rows], self.usage[rows])

    def in_use(self) -> "Phases":
        return self.select(self.share > NOISE)

    def joined(self, other: "Phases") -> "Phases":
        return Phases._make(map(np.concatenate, zip(self, other, strict=True)))

    def longest(self) -> Indices:
        """Return each slice's longest phase."""
        order = np.lexsort((-self.share, self.slice))
        return order[np.diff(self.slice[order], prepend=-1) > 0]


class SlotTable:
    """Time, cut at each start and end, and at each change of the base load or the price."""

    def __init__(self, problem: Problem, spans: Floats) -> None:
        own = spans[:, problem.is_movable]
        cuts = np.union1d(own, blocks.change_times(problem))
        task, slice_ = expand(*np.searchsorted(cuts, own))
        counts = np.bincount(slice_, minlength=len(cuts) - 1)
        is_taken = np.arange(counts.max()) < counts[:, None]
        placed = np.zeros(is_taken.shape, dtype=np.int64)
        placed[is_taken] = task[np.argsort(slice_, kind="stable")]
        is_real = (counts > 0) & (np.diff(cuts) > problem.instant)

        self.problem = problem
        self.start, self.end = cuts[:-1][is_real], cuts[1:][is_real]
        self.length, self.middle = self.end - self.start, (self.start + self.end) / 2
        self.room = (1 - blocks.base_load(problem, cuts) - unusable(problem, cuts))[is_real]
        """What the user's tasks can take together."""
        self.task, self.is_taken = placed[is_real], is_taken[is_real]
        self.curves = curves_of(problem, 1.0, depth=0)
        self.hull = STATES * self.task + np.where(self.is_taken, ON, OFF)
        """The number of each slot's curve."""

    def lengths(self, phases: Phases) -> Floats:
        return phases.share * self.length[phases.slice]

    def rates(self, phases: Phases) -> Floats:
        rates, is_taken = np.zeros(phases.usage.shape), self.is_taken[phases.slice]
        tasks = self.task[phases.slice][is_taken]
        rates[is_taken] = self.problem.true_rate(tasks, phases.usage[is_taken])
        return rates

    def runs(self, phases: Phases) -> Indices:
        """Return the curve of the concave run that holds each usage."""
        links, least = self.curves.links, self.curves.base[:, BASE_USAGE]
        curve, usage = self.hull[phases.slice].ravel(), phases.usage.ravel()
        while len(slots := np.flatnonzero(links[curve, UPPER_CASE] != NO_CASE)):
            upper, lower = links[curve[slots], UPPER_CASE], links[curve[slots], LOWER_CASE]
            curve[slots] = np.where(usage[slots] >= least[upper] - NOISE, upper, lower)
        return curve.reshape(phases.usage.shape)

    def pieces_of(self, curve: Indices) -> tuple[Indices, Floats, Floats, Floats]:
        """List these curves' rising pieces: the place in `curve`, first usage, width and slope."""
        base, links, pieces = self.curves[:3]
        first = np.append(links[:, FIRST_PIECE], len(pieces))
        place, piece = expand(first[curve], first[curve + 1] - 1)
        edge = np.append(0, np.cumsum(pieces[:, WIDTH]))
        begin = base[curve[place], BASE_USAGE] + (edge[piece] - edge[first[curve[place]]])
        return place, begin, pieces[piece, WIDTH], pieces[piece, SLOPE]

    def plan(self, phases: Phases) -> Plan:
        """Put each slice's phases in an order that continues its neighbours, to save switches."""
        slice_, share, usage = phases.select(self._in_order(phases))
        shares_before = np.cumsum(share) - share
        shares_before -= shares_before[np.searchsorted(slice_, slice_)]
        start = self.start[slice_] + shares_before * self.length[slice_]
        is_last = np.diff(slice_, append=-1) != 0
        end = np.where(is_last, self.end[slice_], np.roll(start, -1))

        phase, slot = np.nonzero(self.is_taken[slice_] & (end > start)[:, None])
        by_task = np.argsort(self.task[slice_[phase], slot], kind="stable")
        phase, slot = phase[by_task], slot[by_task]
        task, usages = self.task[slice_[phase], slot], usage[phase, slot]
        # Most segments only prolong the one before.
        is_first = (np.diff(task, prepend=-1) != 0) | (np.abs(np.diff(usages, prepend=0)) > NOISE)
        first, last = phase[is_first], phase[np.roll(is_first, -1)]
        return Plan(task[is_first], start[first], end[last], usages[is_first])

    def _in_order(self, phases: Phases) -> Indices:
        """Go on with the phase that is most like the last one, and least like the next slice."""
        longest, order = phases.longest(), []
        by_slice = np.argsort(phases.slice, kind="stable")
        groups = np.split(by_slice, np.flatnonzero(np.diff(phases.slice[by_slice])) + 1)
        latest = np.zeros(self.problem.size)  # each task's usage
        for slice_, group in enumerate(groups):
            is_taken = self.is_taken[slice_]
            tasks, usage = self.task[slice_, is_taken], phases.usage[group][:, is_taken]
            coming = np.zeros(self.problem.size)
            if slice_ + 1 < len(groups):
                is_next = self.is_taken[slice_ + 1]
                coming[self.task[slice_ + 1, is_next]] = phases.usage[longest[slice_ + 1], is_next]
            score = -_switches(usage, coming[tasks]) / 2
            for _ in group:
                best = (score + _switches(usage, latest[tasks])).argmin()
                score[best], latest[tasks] = np.inf, usage[best]
                order.append(group[best])
        return np.array(order)


def _switches(patterns: Floats, other: Floats) -> Indices:
    return (np.abs(patterns - other) > NOISE).sum(axis=1)
