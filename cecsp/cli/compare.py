"""``cecsp compare``: look for a regression."""

import argparse
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from cecsp.cli.printing import printable
from cecsp.model.errors import InstanceError
from cecsp.objectives import eases_problem

if TYPE_CHECKING:
    import pandas as pd


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cecsp compare",
        description="Exit with 1 on a changed or lost verdict, a worse value, clearly more "
        "nodes or LP solves, or slower solves. Wins are named too.",
        epilog="example: cecsp compare results/reference/regression",
    )
    parser.add_argument("baseline", metavar="BASELINE_RUN", type=Path, help="a run's folder")
    what = parser.add_mutually_exclusive_group()
    what.add_argument(
        "candidate",
        metavar="CANDIDATE_RUN",
        type=Path,
        nargs="?",
        help="another run's folder; without it, the regression's quick set is solved now",
    )
    what.add_argument(
        "--renew", action="store_true", help="solve the quick set, and store it as BASELINE_RUN"
    )
    return parser


def main(argv: list[str]) -> int:
    """Compare or renew, and return 1 on a regression."""
    arguments = _parser().parse_args(argv)
    if arguments.renew:
        return _renew(arguments.baseline)
    from cecsp.regression import check, compare

    baseline, candidate = arguments.baseline, arguments.candidate
    comparison = compare(baseline, candidate) if candidate else check(baseline)
    if len(comparison.ratios):
        ratios = comparison.ratios.rename(index=printable)
        print(ratios.to_string(float_format="{:.2f}".format, na_rep="-"))
        print("Seconds are the baseline's. The other figures are ratios to it:")
        print("time is that of the sums, and typical that of a typical instance.")
        if "claimed" in ratios:
            print('Of the decided, "claimed" are infeasible only on the word of either run.')
    for note in comparison.notes:
        print(printable(note))
    for win in comparison.wins:
        print(f"Win: {printable(win)}")
    for regression in comparison.regressions:
        print(f"Regression: {printable(regression)}")
    if not comparison.regressions:
        print("No regression")
    return 1 if comparison.regressions else 0


def _renew(baseline: Path) -> int:
    from cecsp.analysis.statistics import is_decided
    from cecsp.harness.store import read_results
    from cecsp.regression.comparison import NOISE_SECONDS
    from cecsp.regression.quick_set import PART, measure, part_name

    former = {}
    with suppress(InstanceError):  # a missing or damaged baseline may be renewed too
        old = _about_plain_problem(read_results(baseline))
        former = dict(old.loc[is_decided(old), ["instance_hash", "status"]].to_numpy())
    measure(baseline)
    results = read_results(baseline)
    parts = results.groupby(PART, sort=False)
    print(parts[["seconds", "nodes", "lps", "milps"]].sum().round(2).to_string())
    print(f"Wrote {baseline}")
    for setting, seconds in parts["seconds"].sum().items():
        if seconds < NOISE_SECONDS:
            print(
                f"{part_name(*setting)} is too quick to time well; add instances to the quick set"
            )
    is_cut_off = results["value"].notna() & ~results["optimal"]
    undecided = results["instance"][~is_decided(results) | is_cut_off]
    for name in undecided:
        print(f"{name} is undecided, so it guards nothing; mend the solver or the quick set")
    results = _about_plain_problem(results)
    verdicts = results.loc[is_decided(results), ["instance", "instance_hash", "status"]].to_numpy()
    flipped = {name for name, key, status in verdicts if former.get(key, status) != status}
    for name in sorted(flipped):
        print(f"{name} had the opposite verdict; find out which is wrong before you commit")
    return 1 if len(undecided) or flipped else 0


def _about_plain_problem(results: "pd.DataFrame") -> "pd.DataFrame":
    return results[~results["objective"].map(eases_problem).astype(bool)]
