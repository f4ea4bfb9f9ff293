"""``cecsp run``: solve many instances in parallel."""

import argparse
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Final

from cecsp.cli.options import add_reading, reading_options
from cecsp.harness.config import RunConfig, bundled, groups, user_path
from cecsp.model.errors import SettingError

if TYPE_CHECKING:
    from hydra.core.config_loader import ConfigLoader

    from cecsp.harness.composing import RunPlan
    from cecsp.harness.runner import Runner


_TOPICS: Final = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def _parser() -> argparse.ArgumentParser:
    choices = "".join(f"  {key + ':':11}{', '.join(names)}\n" for key, names in groups().items())
    defaults = (bundled("conf") / "config.yaml").read_text("utf-8")
    parser = argparse.ArgumentParser(
        prog="cecsp run",
        description="Solve a set of instances in parallel. The same command resumes a run.",
        epilog=f"choices:\n{choices}\n{defaults}\n"
        "examples:\n  cecsp run test=both epsilon=0.1\n"
        "  cecsp run -m instances=smoke test=energetic,flow epsilon=0.1,1\n"
        "  cecsp run instances=smoke search=mine.py:solve params.tries=10",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="run each combination of the values given"
    )
    add = parser.add_argument
    add(
        "-cd",
        "--config-dir",
        "--config",
        type=user_path,
        metavar="DIR",
        help="holds your own configs",
    )
    add("-cn", "--config-name", default="config", metavar="NAME", help="one that extends ours")
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="print the config and run nothing")
    add("-p", "--package", metavar="KEY", help="with --cfg, print only this part")
    add("--resolve", action="store_true", help="with --cfg, fill in each ${...}")
    add("-i", "--info", nargs="?", const="all", choices=_TOPICS, help="Hydra's own account")
    add_reading(parser, "reading the instances, as in `cecsp solve` (a flag wins over its key)")
    return parser


def main(argv: list[str]) -> int:
    """Do the runs, and return 1 if any has an `error` row, or a claim that another disproves."""
    arguments = _parser().parse_intermixed_args(argv)
    if (arguments.resolve or arguments.package) and not arguments.cfg:
        raise SettingError("--resolve and --package go with --cfg job")
    from cecsp.harness.pool import spare_workers

    # Two workers, one after the other, keep a second core busy while this process imports.
    with ExitStack() as spares:
        start_worker = spares.enter_context(spare_workers())
        if not (arguments.cfg or arguments.info):
            start_worker()
        from cecsp.harness.composing import config_loader, make_plan, plain_errors
        from cecsp.harness.overrides import reading_overrides

        overrides = [*arguments.overrides, *reading_overrides(reading_options(arguments))]
        folder, name = arguments.config_dir, arguments.config_name
        with config_loader(folder) as loader:
            with plain_errors():
                plan = make_plan(loader, overrides, arguments.multirun or None, folder, name)
            if arguments.cfg or arguments.info:
                _show(plan, loader, arguments)
                return 0
            own_runs = [run for run in plan.runs if not (run.plugin or run.cluster)]
            if not own_runs or "launcher" in plan.plugins:  # its imports would only slow others
                spares.close()
            elif any(run.n_jobs != 1 for run in own_runs):
                start_worker()
            return _do_runs(plan, loader)


def _show(plan: "RunPlan", loader: "ConfigLoader", arguments: argparse.Namespace) -> None:
    import yaml

    from cecsp.harness.composing import plain_errors
    from cecsp.harness.launching import hydra_for

    if arguments.cfg == "job" and not arguments.package:  # Hydra would refuse a sweep
        print(yaml.safe_dump_all(plan.jobs, sort_keys=False, allow_unicode=True), end="")
        return
    hydra, overrides = hydra_for(plan, loader)
    name = plan.config_name
    with plain_errors():
        if arguments.info:
            hydra.show_info(arguments.info, name, overrides)
        else:
            hydra.show_cfg(name, overrides, arguments.cfg, arguments.package, arguments.resolve)


def _do_runs(plan: "RunPlan", loader: "ConfigLoader") -> int:
    from cecsp.cli.run_summary import disproved_claims, present, print_faults
    from cecsp.harness.launching import launch
    from cecsp.harness.runner import Runner
    from cecsp.harness.shards import joined

    is_elsewhere = "launcher" in plan.plugins
    runner = Runner(log_progress=True, waits="sweeper" in plan.plugins)  # trials may be the same
    try:
        with _exit_on_sigterm():
            runner.prepare(plan.runs)
            if is_elsewhere:
                runner.say_notes()
            folders, failure = launch(plan, loader, partial(_do_run, runner))
    except (KeyboardInterrupt, SystemExit):
        print("Finished results are saved, and a run without fresh=true resumes.", file=sys.stderr)
        raise
    finished = {}
    for run in joined(folders):
        if len(results := run.results()):
            finished[run.folder] = results
            if is_elsewhere or len(run.records) > 1:
                present(results, run.folder.parent if len(run.records) > 1 else run.folder)
    has_errors = any((results["status"] == "error").any() for results in finished.values())
    false_claims = disproved_claims(finished)
    print_faults(false_claims, "false claims")
    if failure:
        print(f"The sweep is unfinished, but its results are saved: {failure}", file=sys.stderr)
    return 1 if has_errors or false_claims or failure else 0


def _do_run(runner: "Runner", run: RunConfig) -> float:
    """Do one job, on whichever machine, and return what a sweeper minimises."""
    from cecsp.analysis.score import score
    from cecsp.cli.run_summary import announce, draw, present
    from cecsp.harness.store import read_results

    announce(run)
    with _exit_on_sigterm(), runner.done(run) as folder:
        results = read_results(folder)
        if len(results):  # a shard may have none
            draw(results, folder)
            present(results, folder)
        return score(results)


@contextmanager
def _exit_on_sigterm() -> Iterator[None]:
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
