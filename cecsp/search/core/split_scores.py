"""What a flow says about where to branch.

A flow may let a task pause, which no schedule can. A good split rules that flow out on both sides.
"""

from typing import Final

import numpy as np

from cecsp.inference.flow_bound import FlowBound
from cecsp.inference.pattern_bound import PatternSolution
from cecsp.inference.pattern_flow import FlowSolution
from cecsp.scaled.arrays import Floats
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows

_SHARES: Final = np.arange(1, 12) / 12  # where in a range a split is considered
_FLOOR: Final = 1e-4  # with no conflict left, this makes the middle of a range the best split


def _integrate(cuts: Floats, rates: Floats, times: Floats) -> Floats:
    """Return the integral of each task's rates from the first cut to each of its times."""
    totals = np.cumsum(rates * np.diff(cuts)[:, None], axis=0)
    times = times.clip(cuts[0], cuts[-1])
    where, tasks = np.searchsorted(cuts[1:], times), np.arange(rates.shape[1])
    return totals[where, tasks] - rates[where, tasks] * (cuts[where + 1] - times)


def score_splits(
    problem: Problem, windows: Windows, flow: FlowSolution | FlowBound | PatternSolution
) -> tuple[Floats, Floats]:
    """Return each event's best time to split at, and how much of the flow that cuts off.

    A later start cuts off the usage before it. An earlier one cuts off any usage below the
    minimum from there on, and usage beyond the task's longest duration. Ends are alike.
    """
    usage = flow.usage()
    # With losses, the envelope also flatters usages between the minimum and the most efficient.
    efficient = problem.envelope.width[problem.envelope.first[:-1]]
    is_on = (windows[LST] < flow.cuts[1:, None]) & (flow.cuts[:-1, None] < windows[EET])
    needed_if_on = np.where(problem.min_usage > 0, efficient, 0)
    lacking = np.where(is_on, 0, needed_if_on - usage).clip(0)

    def used(times: Floats) -> Floats:
        return _integrate(flow.cuts, usage, times)

    def lacks(times: Floats) -> Floats:
        return _integrate(flow.cuts, lacking, times)

    starts = windows[EST] + _SHARES[:, None] * (windows[LST] - windows[EST])
    ends = windows[EET] + _SHARES[:, None] * (windows[LET] - windows[EET])
    total, longest = used(windows[LET]), problem.max_duration
    if_start_earlier = (
        (lacks(windows[EET]) - lacks(starts)).clip(0) + total - used(starts + longest)
    )
    if_end_later = (lacks(ends) - lacks(windows[LST])).clip(0) + used(ends - longest)
    one_side = np.hstack([used(starts), total - used(ends)]).clip(0)
    other_side = np.hstack([if_start_earlier, if_end_later]).clip(0)
    centred = 1 - np.abs(_SHARES - 0.5)[:, None] / 3  # a slight preference for the middle
    scores = np.sqrt((one_side + _FLOOR) * (other_side + _FLOOR) * centred)
    best, events = scores.argmax(axis=0), np.arange(2 * problem.size)
    return np.hstack([starts, ends])[best, events], scores[best, events]
