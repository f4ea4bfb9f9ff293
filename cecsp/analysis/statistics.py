"""Averages of solve times, and the uncertainty of an estimate."""

from collections.abc import Callable
from typing import Final

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

SHIFT: Final = 0.1
"""Seconds added before times are compared, so that noise on instant solves counts for little."""

RESOLUTION: Final = 1e-3
"""Times below this many seconds are noise, and count as equal."""

RESAMPLES: Final = 2000
"""Of the bootstrap. More give a steadier interval, and take longer."""


def shifted_geometric_mean(values: ArrayLike, shift: float = SHIFT) -> float:
    """Return ``exp(mean(log(values + shift))) - shift``, or NaN if there are no values.

    >>> round(shifted_geometric_mean([0.0, 9.9]), 6)
    0.9
    """
    numbers = np.asarray(values, dtype=float)
    if not numbers.size:
        return float("nan")
    return float(shift * np.expm1(np.log1p(numbers / shift).mean()))


def is_decided(results: pd.DataFrame) -> pd.Series:
    """Return, for each row, whether it has a verdict."""
    return results["status"].isin(["feasible", "infeasible"])


def charged_seconds(results: pd.DataFrame) -> pd.Series:
    """Return each row's seconds, an `unknown` or an `error` counting as its time limit."""
    return results["seconds"].where(is_decided(results), results["time_limit"]).astype(float)


def bootstrap_interval(
    sample: ArrayLike, statistic: Callable[[NDArray[np.float64]], float] = np.mean
) -> tuple[float, float]:
    """Return a 95% percentile interval. Whole rows are resampled, so columns stay paired."""
    rows = np.asarray(sample, dtype=float)
    random = np.random.default_rng(0)
    estimates = [statistic(random.choice(rows, len(rows))) for _ in range(RESAMPLES)]
    low, high = np.nanpercentile(estimates, [2.5, 97.5])
    return float(low), float(high)
