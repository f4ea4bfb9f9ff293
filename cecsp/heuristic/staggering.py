"""Turns mean usages on the hulls into phases, by McNaughton's wrap-around rule.

The hulls may ask two chargers of 11 kW for 5.5 kW each during an hour. Neither can do that, but
they can be *staggered*: the hour gets two phases, with one charger on in each.

A task on a bridge alternates between its ends. Each begins its high time where the one before
ended, and at the end of the slice goes on from its start. If the widest steps come first, the load
stays within one step of its mean. Equal chargers fit exactly whenever their mean fits whole lanes.
"""

from typing import Final

import numpy as np

from cecsp.heuristic.phases import NOISE, Phases, SlotTable
from cecsp.scaled.arrays import Floats
from cecsp.scaled.curves import BASE_USAGE

_LP_NOISE: Final = 100 * NOISE  # in a sum over a slice's slots


def stagger(slots: SlotTable, mean: Floats) -> Phases:
    """Return phases with about these mean usages. Each fits, or can without leaving its runs."""
    low, high = _bridge_ends(slots, mean)
    share_high = (mean - low) / np.where(high > low, high - low, np.inf)
    share_high += _topping_up(slots, mean, low, high, share_high)
    phases = _wrap_around(low, high, share_high)

    # Where even the least usages of the runs do not fit, the smallest steps are undone.
    lows, room = low[phases.slice], slots.room[phases.slice]
    while True:
        least = slots.curves.base[slots.runs(phases), BASE_USAGE].sum(axis=1)
        steps = np.where(phases.usage > lows, phases.usage - lows, np.inf)
        over = np.flatnonzero((least > room + NOISE) & (steps.min(axis=1) < np.inf))
        if not len(over):
            return phases
        smallest = steps[over].argmin(axis=1)
        phases.usage[over, smallest] = lows[over, smallest]


def _bridge_ends(slots: SlotTable, mean: Floats) -> tuple[Floats, Floats]:
    """Return the usages between which each slot alternates. Both are its mean if it need not."""
    problem, task, usage = slots.problem, slots.task.ravel(), mean.ravel()
    is_flattered = problem.rate(task, usage) > problem.true_rate(task, usage) + NOISE
    is_too_low = (usage > 0) & (usage < problem.least_on[task])
    mixed = np.flatnonzero((is_flattered | is_too_low) & slots.is_taken.ravel())
    place, begin, width, _ = slots.pieces_of(slots.hull.ravel()[mixed])
    slot, end = mixed[place], begin + width
    holds = (begin <= usage[slot]) & (usage[slot] < end)
    low, high = mean.copy(), mean.copy()
    low.flat[slot[holds]], high.flat[slot[holds]] = begin[holds], end[holds]
    return low, high


def _topping_up(
    slots: SlotTable, mean: Floats, low: Floats, high: Floats, share_high: Floats
) -> Floats:
    """Return what to add to the shares, so that a full slice has as many tasks on throughout.

    Else it would waste capacity while one fewer is on. The others must be able to make room.
    """
    is_pausing = (high > low) & (low == 0)
    mean_on = (share_high * is_pausing).sum(axis=1)
    missing = (np.ceil(mean_on - _LP_NOISE) - mean_on).clip(0)
    is_full = mean.sum(axis=1) > slots.room - _LP_NOISE
    leeway = (low - slots.problem.least_on[slots.task]).clip(0).sum(axis=1)
    missing *= is_full & (leeway > (high - low).max(axis=1))
    share_off = (1 - share_high) * is_pausing
    return share_off * (missing / share_off.sum(axis=1).clip(NOISE))[:, None]


def _wrap_around(low: Floats, high: Floats, share_high: Floats) -> Phases:
    order = np.argsort(low - high, axis=1, kind="stable")
    ends = np.empty_like(share_high)
    np.put_along_axis(ends, order, np.take_along_axis(share_high, order, 1).cumsum(axis=1), 1)
    switches = np.sort(np.pad(ends % 1, ((0, 0), (1, 1)), constant_values=(0, 1)), axis=1)
    slice_, place = np.nonzero(np.diff(switches) > NOISE)
    since, until = switches[slice_, place], switches[slice_, place + 1]
    is_high = (ends[slice_] - (since + until)[:, None] / 2) % 1 < share_high[slice_]
    share = (until - since) / np.bincount(slice_, until - since)[slice_]
    return Phases(slice_, share, np.where(is_high, high[slice_], low[slice_]))
