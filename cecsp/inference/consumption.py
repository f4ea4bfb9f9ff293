"""One task in one interval, compiled: what it consumes, and how that adjusts its bounds.

`energetic_plain` has the notation, and `energetic` visits the intervals.
"""

import numpy as np

from cecsp.kernels import inner_kernel
from cecsp.scaled.problem import Pieces, Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows


@inner_kernel
def best_rate(envelope: Pieces, task: int, usage: float) -> float:
    """Return ``g(usage)``, the highest mean rate at this mean usage."""
    rate = 0.0
    for piece in range(envelope.first[task], envelope.first[task + 1]):
        rate += envelope.slope[piece] * min(envelope.width[piece], max(usage, 0.0))
        usage -= envelope.width[piece]
    return rate


@inner_kernel
def _resource(envelope: Pieces, task: int, work: float, time: float) -> float:
    """Return the least resource that does this work in this time."""
    if work <= 0:
        return 0.0
    resource = 0.0
    for piece in range(envelope.first[task], envelope.first[task + 1]):
        full_piece, slope = envelope.width[piece] * time, envelope.slope[piece]
        if work <= full_piece * slope:
            return resource + work / slope
        resource += full_piece
        work -= full_piece * slope
    return resource


@inner_kernel
def least(problem: Problem, windows: Windows, task: int, t1: float, t2: float) -> float:
    """Return the consumption of the task's cheapest way."""
    est, lst, eet, let = windows[:, task]
    if est < t1 and t2 < let:
        return min(_ways(problem, windows, task, t1, t2))
    # At most one side of the window sticks out, and the cheapest way does all it can there.
    begin, end = max(t1, est), min(t2, let)
    work = problem.work[task] - (begin - est) - (let - end)
    compulsory = problem.min_usage[task] * (min(t2, eet) - max(t1, lst))
    return max(compulsory, _resource(problem.envelope, task, work, end - begin))


@inner_kernel
def _ways(
    problem: Problem, windows: Windows, task: int, t1: float, t2: float
) -> tuple[float, float, float]:
    """Return the consumption of the ways A, B and C, which is infinite for an impossible one."""
    est, lst, eet, let = windows[:, task]
    work, min_usage = problem.work[task], problem.min_usage[task]
    overlap = min(t2, let) - max(t1, est)
    left, right = max(0.0, t1 - est), max(0.0, let - t2)
    compulsory = min_usage * max(0.0, min(t2, eet) - max(t1, lst))
    a = b = c = np.inf
    if lst > t1 or left == 0:
        a = max(compulsory, _resource(problem.envelope, task, work - right, overlap))
    if eet < t2 or right == 0:
        b = max(compulsory, _resource(problem.envelope, task, work - left, overlap))
    if left > 0 and right > 0:
        c = _resource(problem.envelope, task, work - left - right, overlap)
        c = max(c, min_usage * overlap)
    return a, b, c


@inner_kernel
def most_in_any_interval(problem: Problem, windows: Windows, task: int) -> float:
    """Return an upper bound on `_most`: with this much slack, no interval adjusts the task."""
    est, lst, eet, let = windows[:, task]
    shorter, longer = min(eet - est, let - lst), max(eet - est, let - lst)
    resource = _resource(problem.envelope, task, problem.work[task], shorter)
    return max(resource, problem.min_usage[task] * longer)


@inner_kernel
def _most(problem: Problem, windows: Windows, task: int, t1: float, t2: float) -> float:
    """Return what the task consumes if shifted fully left, or fully right, whichever is more.

    If that is available, the task can lie at all its present bounds, so no rule moves one.
    """
    est, lst, eet, let = windows[:, task]
    begin, end = max(t1, est), min(t2, let)
    time_on = max(min(t2, eet) - begin, end - max(t1, lst))
    outside = min(begin - est + max(0.0, eet - t2), let - end + max(0.0, t1 - lst))
    resource = _resource(problem.envelope, task, problem.work[task] - outside, end - begin)
    return max(resource, problem.min_usage[task] * time_on)


@inner_kernel
def adjust(
    problem: Problem,
    windows: Windows,
    adjusted: Windows,
    task: int,
    t1: float,
    t2: float,
    slack: float,
) -> None:
    """Tighten the task's bounds against each way that consumes more than the others leave."""
    most = _most(problem, windows, task, t1, t2)
    if most <= slack:
        return
    available = slack + least(problem, windows, task, t1, t2)
    if most <= available:
        return
    a, b, c = _ways(problem, windows, task, t1, t2)
    est, let = windows[EST, task], windows[LET, task]
    overlap = min(t2, let) - max(t1, est)
    most_inside = overlap * best_rate(problem.envelope, task, available / overlap)
    outside = problem.work[task] - most_inside
    if a > available and outside > 0:
        before = max(0.0, outside - max(0.0, let - t2))
        adjusted[LST, task] = min(adjusted[LST, task], t1 - before)
    if b > available and outside > 0:
        after = max(0.0, outside - max(0.0, t1 - est))
        adjusted[EET, task] = max(adjusted[EET, task], t2 + after)
    min_usage = problem.min_usage[task]
    if min_usage > 0:
        if min(b, c) > available:
            adjusted[EST, task] = max(adjusted[EST, task], t2 - available / min_usage)
        if min(a, c) > available:
            adjusted[LET, task] = min(adjusted[LET, task], t1 + available / min_usage)
