"""A fixed computation, whose time stands for the machine's speed at this moment.

It mixes what a solve does (compiled loops, an LP, small arrays) and uses none of the solver's
code, so no change to the solver can move it. A change here calls for a new baseline.
"""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path

import highspy
import numpy as np
from numpy.typing import NDArray

from cecsp.kernels import kernel


def clock() -> float:
    """Return wall-clock seconds, less those that Linux kept the solve waiting for a core.

    CPU time would ignore other programs too, but also a solver that sleeps or waits for a lock.
    """
    waiting = 0.0
    for thread in threading.enumerate():
        if thread is threading.current_thread() or thread.name == "HiGHS":  # they take turns
            with suppress(OSError):
                counts = Path(f"/proc/self/task/{thread.native_id}/schedstat").read_text()
                nanoseconds_in_queue = int(counts.split()[1])
                waiting += nanoseconds_in_queue / 1e9
    return time.perf_counter() - waiting


def calibrate() -> float:
    """Do the computation once, and return its seconds: about a hundredth."""
    points, model = _inputs()
    # HiGHS keeps one scheduler for each thread, and the caller's may be of another size.
    with ThreadPoolExecutor(1) as own_thread:
        lp_seconds = own_thread.submit(_time_lp, model).result()
    began = clock()
    _overlaps(points)
    for point in points[:200]:
        np.unique(np.concatenate([points[:20], np.minimum(points[:20], point)]))
    return lp_seconds + clock() - began


def _time_lp(model: highspy.HighsLp) -> float:
    began = clock()
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("presolve", "off")
    highs.passModel(model)
    highs.run()
    seconds = clock() - began
    highspy.Highs.resetGlobalScheduler(True)  # this thread's
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS failed on the calibration's LP: {status.name}")
    return seconds


@kernel
def _overlaps(points: NDArray[np.float64]) -> float:
    total = 0.0
    for start in points[:100]:
        for end in points[:100]:
            for point in points:
                overlap = min(end, point + 0.3) - max(start, point)
                if overlap > 0:
                    total += overlap / (1 + point)
    return total


@cache
def _inputs() -> tuple[NDArray[np.float64], highspy.HighsLp]:
    """Return scattered points, and a transport LP. Neither depends on a random generator."""
    side = 28
    scattered = np.array([number**2 * 0.6180339887 % 1 for number in range(1, side**2 + 1)])
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = side**2, 2 * side
    model.col_cost_ = scattered
    model.col_lower_, model.col_upper_ = np.zeros(side**2), np.full(side**2, 0.2)
    model.row_lower_ = model.row_upper_ = np.ones(2 * side)
    source, sink = np.divmod(np.arange(side**2), side)
    model.a_matrix_.start_ = 2 * np.arange(side**2 + 1)
    model.a_matrix_.index_ = np.column_stack([source, side + sink]).ravel()
    model.a_matrix_.value_ = np.ones(2 * side**2)
    points = scattered[:200]
    _overlaps(points)  # compiles it
    return points, model
