"""A run from start to end: read the instances, resume the folder, solve what is missing."""

import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Final

import joblib
from tqdm import tqdm

from cecsp.harness import provenance, store
from cecsp.harness.config import RunConfig
from cecsp.harness.entries import Entry, read_entries
from cecsp.harness.folder import RunFolder, check_folder, locked
from cecsp.harness.jobs import Job
from cecsp.harness.known import known_answer
from cecsp.harness.parallel import solve_all
from cecsp.harness.pool import with_fingerprint
from cecsp.instances import ReadingWarning
from cecsp.lp import resolve_solver
from cecsp.model.result import Result, Status
from cecsp.plugins.plugin import Plugin

TABLE_INTERVAL: Final = 2.0
"""The least seconds between two updates of ``results.csv``, which is rewritten whole."""

LOG_INTERVAL: Final = 30.0
"""The seconds between two progress bars in a log file."""

_WARNINGS_LOCK: Final = threading.RLock()  # all threads share the state of `warnings`


def run_all(
    configs: Sequence[RunConfig],
    *,
    log_progress: bool = False,
    announce: Callable[[RunConfig], None] = lambda _: None,
) -> Iterator[Path]:
    """Check every run, then do each in turn and yield its folder, still locked.

    A progress bar shows on a terminal, and with `log_progress` elsewhere too.
    `announce` is called for each run before anything else is said of it.
    """
    configs = [_with_solver(config) for config in configs]
    for config in configs:
        check_folder(config)
    configs = _with_loaded_plugins(configs)
    entries: dict[tuple[object, ...], list[Entry]] = {}
    warned: set[str] = set()
    for config in configs:
        announce(config)
        if not entries:  # only now, since reading prints notes
            entries = _read_sources(configs)
        with locked(config.folder):
            check_folder(config)  # an earlier run may have taken hours
            _run(config, entries[_source(config)], warned, log_progress)
            yield config.folder


def _read_sources(configs: list[RunConfig]) -> dict[tuple[object, ...], list[Entry]]:
    """Return the entries of each source. What several have to say alike is said once."""
    entries, all_notes = {}, []
    with _each_warning_once():
        for source, config in {_source(config): config for config in configs}.items():
            entries[source], notes = read_entries(
                config.source, config.capacity, config.settings.objective, **config.reading
            )
            all_notes += notes
    for note in dict.fromkeys(all_notes):
        _say(note)
    return entries


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """Python's own filter forgets what it has shown whenever any code changes the filters."""
    with _WARNINGS_LOCK:
        with warnings.catch_warnings(
            record=True, action="always", category=ReadingWarning
        ) as caught:
            yield
        for each in {str(each.message): each for each in caught}.values():
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def _source(config: RunConfig) -> tuple[object, ...]:
    """Return all that the instances depend on, so that a sweep reads them once."""
    return config.source, config.capacity, config.settings.objective, repr(config.reading)


def _with_solver(config: RunConfig) -> RunConfig:
    """Settle ``solver=auto`` once, so that a change of licence cannot mix two solvers."""
    settings = replace(config.settings, solver=resolve_solver(config.settings.solver))
    return replace(config, settings=settings, out=config.folder)


def _with_loaded_plugins(configs: list[RunConfig]) -> list[RunConfig]:
    """Refuse a plugin that cannot be imported before any work, and learn each one's source."""
    loaded: dict[Plugin | None, Plugin | None] = {None: None}
    for config in configs:
        if config.plugin and config.plugin not in loaded:
            loaded[config.plugin] = with_fingerprint(config.plugin, config.memory_limit)
    return [replace(config, plugin=loaded[config.plugin]) for config in configs]


def _job(number: int, entry: Entry, config: RunConfig, code_hash: str) -> Job:
    assert entry.instance
    return Job(
        number,
        entry.instance,
        config.settings,
        config.memory_limit,
        code_hash,
        config.proofs,
        config.plugin,
        known_answer(entry.hash, config.settings.objective),
    )


def _run(config: RunConfig, entries: list[Entry], warned: set[str], log_progress: bool) -> None:
    record = provenance.describe()
    if config.plugin:
        record["method_hash"] = config.plugin.fingerprint
    folder = RunFolder(config, entries, record)
    for note in folder.resume():
        _say(note)
    missing, jobs = folder.missing(), []
    for number, entry in enumerate(missing):
        if entry.instance is None:
            folder.save(entry, Result(entry.name, Status.ERROR, message=entry.error))
        else:
            jobs.append(_job(number, entry, config, record["code_hash"]))
    cores = joblib.cpu_count()
    if config.cluster is None and min(config.n_jobs, len(jobs)) > cores:
        _say(
            f"Warning: n_jobs={config.n_jobs} exceeds the cores, {cores}, so times will be too long"
        )
    written, starved = time.monotonic(), 0
    try:
        with (
            closing(solve_all(jobs, config)) as replies,
            _progress_bar(len(entries), len(jobs), log_progress) as bar,
        ):
            for reply in replies:
                entry = missing[reply.number]
                folder.save(entry, reply.result, reply.cpu_seconds, reply.proof)
                starved += store.is_starved(reply.result.seconds, reply.cpu_seconds)
                bar.update()
                for kind in reply.warnings.keys() - warned:
                    warned.add(kind)
                    _say(f"Warning: {reply.warnings[kind]}")
                if time.monotonic() - written > TABLE_INTERVAL:
                    folder.write_table()
                    written = time.monotonic()
    finally:
        folder.write_table()
    if folder.has_other_program:
        _say(
            "Warning: the command's files changed during the run, so the rows may be of two "
            "programs. The same command solves again"
        )
    if starved and not config.is_ours:
        _say(
            f"Warning: {starved} of the solves got less than a core. Unless the method waits on "
            "purpose, their times are unfair: run it on an idle machine, with fresh=true"
        )
    elif starved:
        _say(
            f"Warning: {starved} of the solves were starved of a core, so their times, and any "
            "unknown among them, are unfair. The same command solves them again"
        )
    if (config.folder / store.PENDING).exists():
        _say(f"Warning: another program holds {store.RESULTS}, so the rows are in {store.PENDING}")


def _progress_bar(total: int, missing: int, log_progress: bool) -> tqdm:
    on_terminal = getattr(sys.stderr, "isatty", bool)()  # a notebook may have replaced it
    return tqdm(
        total=total,
        initial=total - missing,
        unit=" instances",
        smoothing=0,  # solve times vary too much for a moving average
        miniters=1,
        mininterval=0.1 if on_terminal else LOG_INTERVAL,
        disable=not (missing and sys.stderr and (on_terminal or log_progress)),
    )


def _say(note: str) -> None:
    if sys.stderr:
        tqdm.write(note, file=sys.stderr)
