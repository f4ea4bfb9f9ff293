"""The one number by which a sweeper ranks a run."""

import math
from typing import Final

import pandas as pd

from cecsp.analysis.claims import is_unverified_claim
from cecsp.analysis.meaning import completed
from cecsp.analysis.statistics import charged_seconds, is_decided

_PER_FAILURE: Final = 1e100
_WIDEST_ASINH: Final = 1500.0  # of all floats


def score(results: pd.DataFrame) -> float:
    """Return the mean value under an objective, and else the mean time. Lower is better.

    Each missing schedule costs 1e100, and between runs that miss as many, the mean still decides.
    """
    rows = completed(results[results["instance_hash"] != ""])
    is_missing = ~is_decided(rows)
    if (rows["objective"] == "none").all():
        figures = charged_seconds(rows)
    else:
        figures = rows["value"].dropna()
        is_missing |= is_unverified_claim(rows)  # or a method could shed its dear instances
    mean = float(figures.mean()) if len(figures) else 0.0
    if not is_missing.any():
        return mean
    return _PER_FAILURE * (int(is_missing.sum()) + 0.5 + math.asinh(mean) / _WIDEST_ASINH)
