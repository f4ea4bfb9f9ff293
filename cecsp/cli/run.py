"""``cecsp run``: solve many instances in parallel."""

import argparse
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Final

from cecsp.harness.config import bundled, groups, user_path

if TYPE_CHECKING:
    import pandas as pd

SHOWN_ERRORS: Final = 10
LEGEND: Final = (
    "Proved by Windows, Energetic reasoning or Flow at the root, or by Search.\n"
    "Seconds: shifted geometric mean, undecided at the limit. Nodes: median."
)


def _parser() -> argparse.ArgumentParser:
    choices = "".join(f"  {key + ':':11}{', '.join(names)}\n" for key, names in groups().items())
    defaults = (bundled("conf") / "config.yaml").read_text("utf-8")
    parser = argparse.ArgumentParser(
        prog="cecsp run",
        description="Solve a set of instances in parallel. The same command resumes a run.",
        epilog=f"choices:\n{choices}\n{defaults}\n"
        "examples:\n  cecsp run test=both epsilon=0.1\n"
        "  cecsp run -m instances=smoke test=energetic,flow epsilon=0.1,1",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="run each combination of the values given"
    )
    parser.add_argument("-c", "--cfg", choices=["job"], help="print the config and run nothing")
    parser.add_argument(
        "-cd", "--config-dir", type=user_path, metavar="DIR", help="holds your preset/ and search/"
    )
    return parser


def main(argv: list[str]) -> int:
    """Do the runs, and return 1 if any has an `error` row."""
    arguments = _parser().parse_intermixed_args(argv)
    from omegaconf import OmegaConf

    from cecsp.harness.overrides import compose, compose_runs

    overrides, config_dir = arguments.overrides, arguments.config_dir
    if arguments.cfg:
        configs = compose(overrides, sweep=arguments.multirun, config_dir=config_dir)
        print("---\n".join(map(OmegaConf.to_yaml, configs)), end="")
        return 0
    runs = compose_runs(overrides, multirun=arguments.multirun or None, config_dir=config_dir)
    from cecsp.harness.runner import run_all

    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        errors = sum(_present(folder) for folder in run_all(runs, log_progress=True))
    except (KeyboardInterrupt, SystemExit):
        print("Finished results are saved, and a run without fresh=true resumes.", file=sys.stderr)
        raise
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 1 if errors else 0


def _present(folder: Path) -> int:
    """Print the run's summary, draw its figure, and return its number of errors."""
    from cecsp.analysis import tables
    from cecsp.analysis.figures import gap_against_time, save_figure, solved_against_time
    from cecsp.harness.store import read_results

    results = read_results(folder)
    save_figure(solved_against_time(results), folder / "solved_against_time.png")
    print(f"\n{_summary(results).to_string(index=False)}\n{LEGEND}")
    rows = tables.optimised(results)
    if len(rows):
        save_figure(gap_against_time(rows), folder / "gap_against_time.png")
        (line,) = tables.gaps(rows).to_dict("records")
        print(f"Optimal: {line['optimal']} of {line['solves']}.", end=" ")
        print(f"Median gap: {line['median_gap']:.2%}.".replace("inf%", "none"))
    for line in tables.proofs(results).to_dict("records"):
        print(f"Proofs: {line['verified']} of {line['infeasible']} verified.")
    errors = results[results["status"] == "error"]
    for name, message in errors[["instance", "message"]].head(SHOWN_ERRORS).to_numpy():
        print(f"Error in {name!r}: {message}", file=sys.stderr)
    if len(errors) > SHOWN_ERRORS:
        print(f"... and {len(errors) - SHOWN_ERRORS} more errors", file=sys.stderr)
    print(f"Results are in {folder}\n", flush=True)
    return len(errors)


def _summary(results: "pd.DataFrame") -> "pd.DataFrame":
    """Count the verdicts by family and size."""
    import pandas as pd

    from cecsp.analysis.statistics import charged_seconds, shifted_geometric_mean

    def line(family: str, tasks: object, rows: pd.DataFrame) -> dict[str, object]:
        statuses, proofs = rows["status"].value_counts(), rows["proved_by"].value_counts()
        nodes = rows.loc[rows["status"] != "error", "nodes"]
        return {
            "family": repr(family)[1:-1] or "-",  # escaped, but without the quotes
            "tasks": tasks,
            **{each: statuses.get(each, 0) for each in ("feasible", "infeasible")},
            "by W/E/F/S": "/".join(
                str(proofs.get(each, 0)) for each in ("windows", "energetic", "flow", "search")
            ),
            **{each: statuses.get(each, 0) for each in ("unknown", "error")},
            "seconds": f"{shifted_geometric_mean(charged_seconds(rows)):.3f}",
            "nodes": round(nodes.median()) if len(nodes) else "-",
        }

    groups = results.groupby(["family", "tasks"])
    lines = [line(family, tasks or "-", rows) for (family, tasks), rows in groups]
    return pd.DataFrame([*lines, line("all", "", results)])
