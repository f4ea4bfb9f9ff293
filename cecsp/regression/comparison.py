"""Compares a candidate with a baseline: verdicts and values, then counts, then time.

The counts, of nodes and LP solves, and the time are judged over all the instances of a setting.
Another CPU may round otherwise and take another path through one tree, which must not raise an
alarm.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import isnan, nan
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from typing import Final

import pandas as pd

from cecsp.harness.provenance import cpus
from cecsp.harness.shards import StoredRun, one_run
from cecsp.harness.store import is_ours, read_record, read_results, starved
from cecsp.model.errors import InstanceError
from cecsp.model.result import CLAIM, is_below
from cecsp.model.tolerances import OPTIMAL
from cecsp.regression.quick_set import PART, measure, part_name

MORE_WORK: Final = 1.3
"""The highest ratio of nodes or LP solves, in the geometric mean over a setting's instances."""

MORE_TOTAL_WORK: Final = 2.0
"""The same for their sum, which shows one instance that has exploded."""

SLOWER: Final = 1.5
"""The highest ratio of times, in the geometric mean over the settings."""

ONE_SETTING_SLOWER: Final = 1.7
"""The same in any one setting, for its sum and for its typical instance."""

WORSE: Final = 0.002
"""By how much a value may be worse than one that the clock had cut off."""

WORSE_THAN_OPTIMAL: Final = 1.01 * OPTIMAL
"""The same for an optimal value: a little more than two optimal values may differ by."""

SHIFT_SECONDS: Final = 0.005
"""Added to both times of an instance, so that jitter on the quickest ones counts for little."""

NOISE_WORK: Final = 50
"""Added to the limit on a sum of counts, so that a small one may more than double."""

NOISE_SECONDS: Final = 0.1
"""Without a calibration, a sum of times below this is not judged."""

_IN_GOOD_TIME: Final = 0.9
"""Anyone else's method ended by itself if it took less than this share of its time limit."""

_CLAIMED: Final = "claimed infeasible"
_COUNTS: Final = {"nodes": "nodes", "lps": "LP solves"}

VERDICTS: Final = ("feasible", "infeasible")
RATIOS: Final = ["nodes", "lps", "time", "typical"]

Folder = str | os.PathLike[str]


@dataclass(frozen=True)
class Comparison:
    """The ratios of candidate to baseline for each setting, and what counts as a regression."""

    ratios: pd.DataFrame
    faults: list[str]
    notes: list[str] = field(default_factory=list)
    gains: list[str] = field(default_factory=list)
    """The verdicts, values and optima that the candidate has, and the baseline lacks."""

    @property
    def wins(self) -> list[str]:
        """Where the candidate is better, by a margin at which it would fail if it were worse."""
        limits = {
            "nodes": (MORE_WORK, "as many nodes"),
            "lps": (MORE_WORK, "as many LP solves"),
            "time": (SLOWER, "as much time"),
        }
        return self.gains + [
            f"{name}: {row[column]:.2g} times {words}"
            for name, row in self.ratios.iterrows()
            for column, (limit, words) in limits.items()
            if row.get(column, 1) < 1 / limit
        ]

    @property
    def slowdowns(self) -> list[str]:
        """The faults of time, which unlike the others may be noise."""
        times = self.ratios["time"].dropna()
        if len(times) and (overall := geometric_mean(times)) > SLOWER:
            return [f"solves take {overall:.2f} times as long (the limit is {SLOWER})"]
        found = []
        for name, row in self.ratios.iterrows():
            for column, subject in (("time", "solves take"), ("typical", "a typical solve takes")):
                if (ratio := row.get(column, 0)) > ONE_SETTING_SLOWER:
                    limit = f"the limit is {ONE_SETTING_SLOWER}"
                    found.append(f"{name}: {subject} {ratio:.2f} times as long ({limit})")
                    break
        return found

    @property
    def regressions(self) -> list[str]:
        """Every reason to fail."""
        return self.faults + self.slowdowns


def check(baseline: Folder) -> Comparison:
    """Solve the quick set now, and compare. If it seems slow, the median of three times counts."""
    read_results(baseline)
    if "calibration" not in read_record(baseline):
        raise InstanceError(f"{baseline} is an ordinary run; give a second run to compare it with")

    def measured() -> Comparison:
        with TemporaryDirectory() as candidate:
            measure(Path(candidate))
            return compare(baseline, candidate)

    first = measured()
    if first.faults or not first.slowdowns:
        return first
    times = [each.ratios[["time", "typical"]] for each in (first, measured(), measured())]
    ratios = first.ratios.assign(**pd.concat(times).groupby(level=0).median())
    return replace(first, ratios=ratios, notes=[*first.notes, "Times are the median of three."])


def compare(baseline: Folder, candidate: Folder) -> Comparison:
    """Compare two stored runs. A folder may hold the shards of one."""
    old_run, new_run = one_run(Path(baseline)), one_run(Path(candidate))
    baseline_rows, candidate_rows = _rows(old_run), _rows(new_run)
    pairs = _pair(baseline_rows, candidate_rows)
    old, new = old_run.record, new_run.record
    faults = [*_verdict_faults(pairs), *_value_faults(pairs)]
    ratios, notes = {}, [*old_run.doubts(), *new_run.doubts(), *_claim_notes(pairs)]
    is_calibrated = "calibration" in old and "calibration" in new
    is_comparable = is_calibrated or len(cpus(old) | cpus(new)) <= 1
    if unpaired := len(candidate_rows) - (pairs["status_new"] != "missing").sum():
        notes.append(f"Not judged: {unpaired} of the candidate's solves are not in the baseline.")
    if not is_comparable:
        notes.append("Times are not judged: the runs are from different CPUs.")
    decided = pairs[pairs["status"].isin(VERDICTS) & (pairs["status"] == pairs["status_new"])]
    decided = decided[decided["ended_by_itself"]]  # or the clock set the counts
    for key, rows in decided.groupby("part", sort=False):
        name = str(key)
        counts = {column: _typical_ratio(rows, column) for column in _COUNTS}
        if untold := [noun for column, noun in _COUNTS.items() if isnan(counts[column])]:
            notes.append(f"Not judged: {' and '.join(untold)}, which a method does not report.")
        faults += _count_faults(name, rows, counts)
        if is_calibrated:
            speed = old["calibration"][name] / new["calibration"][name]
            times = _time_ratios(rows["seconds"], rows["seconds_new"] * speed, least=0.0)
        elif is_comparable:
            times = _time_ratios(rows["seconds"], rows["seconds_new"], least=NOISE_SECONDS)
            if unfair := (rows["starved"] | rows["starved_new"].astype(bool)).sum():
                notes.append(f"{name}: {unfair} solves were starved of a core; run them again.")
        else:
            times = (nan, nan)
        ratios[name] = [len(rows), rows["seconds"].sum(), counts["nodes"], counts["lps"], *times]
    columns = ["decided", "seconds", *RATIOS]
    table = pd.DataFrame.from_dict(ratios, "index", columns=columns)
    is_claimed = (decided[["verdict", "verdict_new"]] == _CLAIMED).any(axis=1)
    if is_claimed.any():
        table.insert(1, "claimed", is_claimed.groupby(decided["part"]).sum())
    return Comparison(table, faults, notes, list(_gains(pairs)))


def _time_ratios(before: pd.Series, after: pd.Series, least: float) -> tuple[float, float]:
    """Return the ratio of the sums, and that of a typical instance, which a long solve cannot hide.

    Sums under `least` seconds are noise, and so is a loss of less than that.
    """
    reference = max(before.sum(), least)
    if reference == 0 or max(before.sum(), after.sum()) <= least:
        return nan, nan
    total = after.sum() / reference
    typical = geometric_mean((after + SHIFT_SECONDS) / (before + SHIFT_SECONDS))
    is_noise = typical > 1 and (after - before).clip(lower=0).sum() < least
    if total == 0:  # a geometric mean cannot take it
        total = nan
    if is_noise:
        typical = nan
    return total, typical


def _rows(run: StoredRun) -> pd.DataFrame:
    rows = run.results()
    rows["starved"] = starved(rows)
    rows["ours"] = is_ours(rows)
    rows["part"] = [_setting_name(row) for _, row in rows.iterrows()]
    is_claim = (rows["proved_by"] == CLAIM) & (rows["proof"] != "verified")
    rows["verdict"] = rows["status"].mask(is_claim, _CLAIMED)
    is_early = ~rows["ours"] & (rows["seconds"] < _IN_GOOD_TIME * rows["time_limit"])
    rows["ended_by_itself"] = rows["value"].isna() | (rows["gap"] <= OPTIMAL) | rows["optimal"]
    rows["ended_by_itself"] |= is_early
    doubled = rows[rows.duplicated(["instance", "part"])]
    if len(doubled):
        raise InstanceError(
            f"{run.folder} lists {doubled['instance'].iloc[0]!r} twice; remove one row"
        )
    return rows


def _setting_name(row: pd.Series) -> str:
    """Name a row's setting by its keys. Our test and epsilon mean nothing to another method."""
    words = [part_name(*row[PART])]
    keys = ["extra_test", "branching", "params"]
    if not row["ours"]:
        words = [f"search={row['search']}"]
        if row["search"] == "command":
            words = [f"command={row['method']!r}"]
        if row["objective"] != "none":
            keys.append("objective")
    return " ".join(words + [f"{key}={row[key]}" for key in keys if row[key]])


def _pair(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Match each row of the baseline. Two runs of one setting each may differ in that setting."""
    one_setting_each = old["part"].nunique() == new["part"].nunique() == 1
    keys = ["instance"] if one_setting_each else ["instance", "part"]
    pairs = old.merge(new, on=keys, how="left", suffixes=("", "_new"))
    if not one_setting_each:
        pairs["part_new"] = pairs["part"]
    if pairs["status_new"].isna().all():
        raise InstanceError("the runs have no instance in common; give two runs of the same set")
    other = pairs[pairs["objective"] != pairs["objective_new"].fillna(pairs["objective"])]
    if len(other):
        names = " and ".join(other[["objective", "objective_new"]].iloc[0])
        raise InstanceError(f"the runs have the objectives {names}; give two runs of one")
    hashes = pairs[["instance_hash", "instance_hash_new"]].fillna("")
    changed = pairs[(hashes != "").all(axis=1) & (hashes.nunique(axis=1) > 1)]
    if len(changed):
        raise InstanceError(
            f"{changed['instance'].iloc[0]!r} is not the same instance in both runs; "
            "run or renew the baseline again"
        )
    return pairs.fillna({"status_new": "missing", "verdict_new": "missing"})


def _verdict_faults(pairs: pd.DataFrame) -> Iterator[str]:
    for pair in pairs.to_dict("records"):
        name, old, new = pair["instance"], pair["status"], pair["status_new"]
        if old == "feasible" and pair["verdict_new"] == _CLAIMED:
            yield (
                f'{pair["part_new"]}: false claim of "infeasible" on {name!r}, '
                "for which the baseline has a checked schedule"
            )
        elif new == "feasible" and pair["verdict"] == _CLAIMED:
            continue  # the baseline is at fault, as a note says
        elif old != new and (old in VERDICTS or new in ("error", "missing")):
            kind = "changed verdict" if new in VERDICTS else "lost result"
            is_unfair = new == "unknown" and pair["starved_new"]
            hint = "; it was starved of its core, so run it again" if is_unfair else ""
            change = f"from {pair['verdict']} to {pair['verdict_new']}"
            yield f"{pair['part']}: {kind} on {name!r}, {change}{hint}"


def _value_faults(pairs: pd.DataFrame) -> Iterator[str]:
    for pair in pairs.to_dict("records"):
        name, part, value, new_value = (
            pair[key] for key in ("instance", "part", "value", "value_new")
        )
        allowed = WORSE_THAN_OPTIMAL if pair["optimal"] else WORSE
        breaks_old_bound = pair["bound_by"] != CLAIM and is_below(new_value, pair["bound"])
        breaks_new_bound = is_below(value, pair["bound_new"])
        if breaks_new_bound and pair["bound_by_new"] == CLAIM:
            yield (
                f"{pair['part_new']}: false claim of the bound {pair['bound_new']:.7g} "
                f"on {name!r}, for which the baseline has the value {value:.7g}"
            )
        elif breaks_old_bound or breaks_new_bound:
            yield f"{part}: on {name!r}, one run's value lies below the other's bound"
        elif new_value > value + allowed * abs(value):
            yield f"{part}: worse value on {name!r}, {new_value:.7g} against {value:.7g}"


def _gains(pairs: pd.DataFrame) -> Iterator[str]:
    for pair in pairs.to_dict("records"):
        name, part, value, new_value = (
            pair[key] for key in ("instance", "part_new", "value", "value_new")
        )
        allowed = WORSE_THAN_OPTIMAL if pair["optimal_new"] else WORSE
        verdict, new_verdict = pair["verdict"], pair["verdict_new"]
        if verdict not in VERDICTS and new_verdict in VERDICTS:  # a mere claim is no verdict
            yield f"{part}: new verdict on {name!r}, from {verdict} to {new_verdict}"
        elif value > new_value + allowed * abs(new_value):
            yield f"{part}: better value on {name!r}, {new_value:.7g} against {value:.7g}"
        elif pair["status_new"] == "feasible" and pair["optimal_new"] and not pair["optimal"]:
            yield f"{part}: proved the optimum of {name!r}"


def _claim_notes(pairs: pd.DataFrame) -> Iterator[str]:
    """Say what rests on a method's word. A false claim of the baseline is no regression."""
    for owner, suffix in (("baseline", ""), ("candidate", "_new")):
        if count := (pairs[f"verdict{suffix}"] == _CLAIMED).sum():
            yield f'Unverified: {count} of the {owner}\'s "infeasible" are only its claim.'
        if count := (pairs[f"bound_by{suffix}"] == CLAIM).sum():
            yield f"Unverified: {count} of the {owner}'s bounds are only its claim."
    false_verdict = (pairs["verdict"] == _CLAIMED) & (pairs["status_new"] == "feasible")
    false_bound = (pairs["bound_by"] == CLAIM) & is_below(pairs["value_new"], pairs["bound"])
    for claim, is_false in (('"infeasible"', false_verdict), ("bound", false_bound)):
        for name in pairs.loc[is_false, "instance"]:
            yield (
                f"The baseline is at fault on {name!r}: "
                f"the candidate's checked schedule disproves its claimed {claim}."
            )


def _typical_ratio(rows: pd.DataFrame, column: str) -> float:
    """Return NaN if either run is of someone else's method that never gave this count."""
    for suffix in ("", "_new"):
        if not (rows[f"ours{suffix}"].all() or rows[f"{column}{suffix}"].any()):
            return nan
    return geometric_mean((rows[f"{column}_new"] + 1) / (rows[column] + 1))


def _count_faults(name: str, rows: pd.DataFrame, typical: dict[str, float]) -> Iterator[str]:
    for column, noun in _COUNTS.items():
        if isnan(typical[column]):
            continue
        before, after = rows[column].sum(), rows[f"{column}_new"].sum()
        if typical[column] > MORE_WORK or after > MORE_TOTAL_WORK * before + NOISE_WORK:
            yield f"{name}: more {noun}, {after:.0f} against {before:.0f}"
