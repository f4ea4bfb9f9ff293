"""Which of two runs is better, instance by instance, and whether chance could explain it."""

from itertools import combinations
from typing import Final

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from cecsp.analysis.runs import INSTANCE, labelled
from cecsp.analysis.statistics import RESOLUTION, is_decided
from cecsp.analysis.values import MET, relative_difference, with_best

SIGNIFICANT: Final = 0.05
"""A corrected p-value below this is called significant."""

_COLUMNS: Final = ["run", "other", "wins", "ties", "losses", "p_value"]
_WIDEST: Final = 2.0  # no relative difference is larger
_MOST_ENUMERATED: Final = 13  # up to so many differences, SciPy tries all signs if ranks tie


def pairs(results: pd.DataFrame) -> pd.DataFrame:
    """Return each pair of runs that share an objective and an instance, once.

    `p_value` is that of Wilcoxon's signed-rank test, two-sided, with Holm's correction.
    """
    rows = []
    for (run, other), leads in differences(results).items():
        counts = [int(marks.sum()) for marks in (leads < 0, leads == 0, leads > 0)]
        rows.append((run, other, *counts, _wilcoxon(leads[leads != 0])))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table.assign(p_value=_holm(table["p_value"].astype(float)))


def differences(results: pd.DataFrame) -> dict[tuple[str, str], NDArray[np.float64]]:
    """Return, for each pair, by what share the first run's score is higher on each instance.

    The score is the value under an objective, and else the time. A pool has its mean over the
    seeds. Whoever has a score on fewer of its seeds loses, by more than any score could.
    """
    found = {}
    for _, rows in _with_scores(results).groupby("objective", sort=False):
        solves = rows.groupby([*INSTANCE, "run"])["score"]
        scores = solves.mean().unstack("run")
        failures = (1 - solves.count() / solves.size()).unstack("run")
        for run, other in combinations(rows["run"].unique(), 2):
            lead = relative_difference(scores[run].to_numpy(), scores[other].to_numpy())
            lead = np.where(np.abs(lead) > MET, lead, 0.0)
            failing = (failures[run] - failures[other]).to_numpy()
            lead = np.where(failing == 0, lead, failing + _WIDEST * np.sign(failing))
            shared = lead[~np.isnan(failing)]
            if len(shared):
                found[run, other] = shared.round(12)  # lest rounding part equal ranks
    return found


def _with_scores(results: pd.DataFrame) -> pd.DataFrame:
    results = labelled(results)
    plain = results[(results["objective"] == "none") & (results["instance_hash"].fillna("") != "")]
    seconds = plain["seconds"].astype(float).clip(lower=RESOLUTION).where(is_decided(plain))
    valued = with_best(results)
    return pd.concat([plain.assign(score=seconds), valued.assign(score=valued["value"])])


def signed_ranks(leads: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the rank by size of each difference other than 0, with its sign."""
    leads = leads[leads != 0]
    ranks: NDArray[np.float64] = np.sign(leads) * stats.rankdata(np.abs(leads))
    return ranks


def _wilcoxon(leads: NDArray[np.float64]) -> float:
    if len(leads) < 2:
        return 1.0
    has_equal_ranks = len(np.unique(np.abs(leads))) < len(leads)
    if has_equal_ranks and len(leads) <= _MOST_ENUMERATED:
        # The same test as `wilcoxon` makes here, in a fiftieth of its time.
        sample = (signed_ranks(leads),)
        return float(stats.permutation_test(sample, np.sum, permutation_type="samples").pvalue)
    return float(stats.wilcoxon(leads).pvalue)


def _holm(p_values: pd.Series) -> pd.Series:
    rising = p_values.sort_values()
    return (rising * np.arange(len(rising), 0, -1)).cummax().clip(upper=1.0)
