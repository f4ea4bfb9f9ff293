"""``cecsp report``: tables, figures and report.html from runs."""

import argparse
import sys
from pathlib import Path


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cecsp report",
        description="Make tables (CSV, Markdown, LaTeX), figures (PDF, PNG) and one "
        "self-contained report.html from runs.",
        epilog="example: cecsp report results/reference/tests --out results/report",
    )
    parser.add_argument(
        "runs",
        metavar="RUN",
        nargs="+",
        type=Path,
        help="a run's folder, or a folder of runs; node counts are paired against the first run",
    )
    parser.add_argument(
        "--out",
        metavar="FOLDER",
        type=Path,
        default=Path("results/report"),
        help="where to write (default: %(default)s)",
    )
    parser.add_argument(
        "--best-known",
        metavar="FILE.csv",
        type=Path,
        help="other people's values, in the columns instance, best and optionally optimal (yes or "
        "no); or utrecht-completion or utrecht-penalty, which we ship",
    )
    return parser


def main(argv: list[str]) -> int:
    """Write the report, and point out what heads it."""
    arguments = _parser().parse_args(argv)
    # Imported here so that --help need not wait for pandas and Matplotlib.
    from cecsp.analysis.report import PAGE, write_report

    warnings = write_report(*arguments.runs, out=arguments.out, best_known=arguments.best_known)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"Wrote {arguments.out / PAGE}, with tables/ and figures/ beside it")
    return 0
