"""What patterns pay for running a task after its earliest end, so that they see the weighted ends.

Say that a kiln of weight 1 can end at 5 h, and needs 2 h at its highest rate. If it ends at 8 h, it
is 3 h late. A pattern does not know when the kiln ends, but it can pay in one of two ways:

- A *fee*: 1 for each hour in which the kiln is on after 5 h.
- A *toll* on its work: 1 for each hour's worth from 5 h to 7 h, 2 from 7 h to 9 h, and so on.

Neither charges a schedule more than its lateness. For the fee that is plain. For the toll, let the
task have the work `W`, and end a time ``d <= W`` into step `k`. No rate exceeds 1, so at most `d`
of its work pays `k`, and the rest at most ``k - 1``. That is at most ``(k - 1) * W + d`` in all,
which is the lateness.

The fee is exact for a task that runs on through its earliest end, however slowly. But a relaxation
may pause it for hours, and only the toll charges for that. So a narrow range of ends gets the fee.
"""

from typing import Final

import numpy as np

from cecsp.scaled.arrays import Flags, Floats, Indices
from cecsp.scaled.curves import (
    FEE,
    MAYBE,
    NO_CASE,
    OFF,
    ON,
    STATES,
    TASK,
    TOLL,
    UPPER_CASE,
    Curves,
)
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import EET, LET, Windows

_TOLL_STEPS: Final = 12  # after the last, the toll stays as it is
_FEE: Final = _TOLL_STEPS + 1
"""Copy `k` of the curves charges step `k` of the toll, and this last one charges the fee."""

_NARROW: Final = 1.5  # a range of ends, as a multiple of the task's work


class Lateness:
    def __init__(self, problem: Problem, weight: Floats, curves: Curves) -> None:
        self._problem, self._has_weight = problem, weight > 0
        self._most_work = 2 * problem.full_work - problem.work  # the margin lies on both sides
        self.highest_charge = _TOLL_STEPS * float(weight.sum())
        """No pattern pays more for a unit of time."""
        self.curves_per_copy = len(curves.links)
        self.curves = _with_copies(curves, weight) if weight.any() else curves

    def steps(self, windows: Windows) -> Floats:
        """Return the times at which some toll rises."""
        times = self._beginnings(windows)
        return times[(times < windows[LET]) & self._has_weight & ~self._pays_fee(windows)]

    def copies(self, windows: Windows, cuts: Floats) -> Indices:
        """Return the copy of each slice and task. The cuts hold the windows and the `steps`."""
        step = (self._beginnings(windows) <= cuts[:-1, None, None]).sum(axis=1)
        copies = np.where(self._pays_fee(windows) & (step > 0), _FEE, step)
        return np.where(self._has_weight, copies, 0)

    def paid(self, copies: Indices, usage: Floats) -> Floats:
        """Return about how much lateness each task pays for in a unit of time, at these usages."""
        rows, tasks = np.nonzero(copies * usage)
        copy, paid = copies[rows, tasks], np.zeros(usage.shape)
        rate = self._problem.rate(tasks, usage[rows, tasks])
        paid[rows, tasks] = np.where(copy == _FEE, 1, copy * rate)
        return paid

    def _beginnings(self, windows: Windows) -> Floats:
        return np.asarray(windows[EET] + np.arange(_TOLL_STEPS)[:, None] * self._most_work)

    def _pays_fee(self, windows: Windows) -> Flags:
        return np.asarray(windows[LET] - windows[EET] <= _NARROW * self._problem.work)


def _with_copies(curves: Curves, weight: Floats) -> Curves:
    """Return the curves with every toll, and then with the fee."""
    count, own_weight = len(curves.links), weight[curves.links[:, TASK]]
    base, links = np.tile(curves.base, (_FEE + 1, 1, 1)), np.tile(curves.links, (_FEE + 1, 1, 1))
    base[:_FEE, :, TOLL] = np.arange(_FEE)[:, None] * own_weight

    # No rate exceeds 1, so a toll never charges more than the fee. Only its cases know more.
    on, maybe, off = (STATES * np.arange(len(weight)) + state for state in (ON, MAYBE, OFF))
    base[_FEE, :, FEE] = own_weight
    base[_FEE, maybe, FEE] = base[_FEE, off, FEE] = 0
    base[_FEE, maybe, TOLL] = weight
    links[_FEE, maybe, UPPER_CASE:] = np.column_stack([on, off])

    cases = links[:, :, UPPER_CASE:]
    cases += np.where(cases == NO_CASE, 0, count * np.arange(_FEE + 1)[:, None, None])
    return curves._replace(base=np.concatenate(base), links=np.concatenate(links))
