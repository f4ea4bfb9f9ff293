"""What patterns pay for running a task after its earliest end, so that they see the weighted ends.

Say that a kiln of weight 1 can end at 5 h, and has a work of 2: it needs 2 h at its highest rate.
If it runs so from 6 h to 8 h, it is 3 h late. A pattern does not know when the kiln ends, but it
can pay in one of two ways:

- A *time charge*: 1 for each hour in which the kiln is on after 5 h. That makes 2.
- A *work charge*: 1 for each unit of work from 5 h to 7 h, 2 from 7 h to 9 h, and so on. That
  makes 1 + 2.

Neither is ever more than the lateness. For the time charge that is plain. For the work charge, let
the task have the work `W`, and end a time ``d <= W`` into step `k`. No rate exceeds 1, so at most
`d` of its work pays `k`, and the rest at most ``k - 1``. That is at most ``(k - 1) * W + d`` in
all, which is the lateness.

Only the time charge sees a task run slowly, and only the work charge sees it wait. A task with a
narrow range of ends cannot wait for long, so it gets the time charge.
"""

from typing import Final

import numpy as np

from cecsp.scaled.arrays import Flags, Floats, Indices
from cecsp.scaled.curves import (
    MAYBE,
    NO_CASE,
    OFF,
    ON,
    STATES,
    TASK,
    TIME_CHARGE,
    UPPER_CASE,
    WORK_CHARGE,
    Curves,
)
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import EET, LET, Windows

_STEPS: Final = 12  # after the last, the work charge stays as it is
_BY_TIME: Final = _STEPS + 1
_NARROW: Final = 1.5  # a range of ends, as a multiple of the task's work


class Lateness:
    """Its `curves` are copies of the given ones, one after another.

    Copy 0 charges nothing, copy `k` step `k` of the work charge, and the last the time charge.
    """

    def __init__(self, problem: Problem, weight: Floats, curves: Curves) -> None:
        self._problem, self._has_weight = problem, weight > 0
        self._most_work = problem.most_work
        self.highest_charge = _STEPS * float(weight.sum())
        """No pattern pays more for a unit of time."""
        self.curves_per_copy = len(curves.links)
        self.curves = _with_copies(curves, weight) if weight.any() else curves

    def steps(self, windows: Windows) -> Floats:
        """Return the times at which some work charge rises."""
        times = self._beginnings(windows)
        return times[(times < windows[LET]) & self._has_weight & ~self._pays_by_time(windows)]

    def copies(self, windows: Windows, cuts: Floats) -> Indices:
        """Return the copy of each slice and task. The cuts hold the windows and the `steps`."""
        step = (self._beginnings(windows) <= cuts[:-1, None, None]).sum(axis=1)
        copies = np.where(self._pays_by_time(windows) & (step > 0), _BY_TIME, step)
        return np.where(self._has_weight, copies, 0)

    def paid(self, copies: Indices, usage: Floats) -> Floats:
        """Return about how much lateness each task pays for in a unit of time, at these usages."""
        rows, tasks = np.nonzero(copies * usage)
        copy, paid = copies[rows, tasks], np.zeros(usage.shape)
        rate = self._problem.rate(tasks, usage[rows, tasks])
        paid[rows, tasks] = np.where(copy == _BY_TIME, 1, copy * rate)
        return paid

    def _beginnings(self, windows: Windows) -> Floats:
        return np.asarray(windows[EET] + np.arange(_STEPS)[:, None] * self._most_work)

    def _pays_by_time(self, windows: Windows) -> Flags:
        return np.asarray(windows[LET] - windows[EET] <= _NARROW * self._problem.work)


def _with_copies(curves: Curves, weight: Floats) -> Curves:
    count, own_weight = len(curves.links), weight[curves.links[:, TASK]]
    base = np.tile(curves.base, (_BY_TIME + 1, 1, 1))
    links = np.tile(curves.links, (_BY_TIME + 1, 1, 1))
    base[:_BY_TIME, :, WORK_CHARGE] = np.arange(_BY_TIME)[:, None] * own_weight

    # A task that may be on pays by its rate, which is at most 1, until the pricing tries it on and
    # off. One that pauses while it is `ON` may take its `OFF` case and pay nothing. Both err low.
    on, maybe, off = (STATES * np.arange(len(weight)) + state for state in (ON, MAYBE, OFF))
    base[_BY_TIME, :, TIME_CHARGE] = own_weight
    base[_BY_TIME, maybe, TIME_CHARGE] = base[_BY_TIME, off, TIME_CHARGE] = 0
    base[_BY_TIME, maybe, WORK_CHARGE] = weight
    links[_BY_TIME, maybe, UPPER_CASE:] = np.column_stack([on, off])

    cases = links[:, :, UPPER_CASE:]
    cases += np.where(cases == NO_CASE, 0, count * np.arange(_BY_TIME + 1)[:, None, None])
    return curves._replace(base=np.concatenate(base), links=np.concatenate(links))
