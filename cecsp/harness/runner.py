"""A run from start to end: read the instances, resume the folder, solve what is missing."""

import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Final

import joblib
from tqdm import tqdm

from cecsp.harness import provenance, store
from cecsp.harness.config import RunConfig
from cecsp.harness.entries import Entry, read_entries
from cecsp.harness.extending import extended_runs
from cecsp.harness.folder import RunFolder, check_folder, locked
from cecsp.harness.jobs import Job
from cecsp.harness.known import known_answer
from cecsp.harness.parallel import solve_all, workers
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


def run_all(configs: Sequence[RunConfig]) -> Iterator[Path]:
    """Check every run, then do each in turn and yield its folder, still locked."""
    runner = Runner()
    runner.prepare(configs)
    for config in configs:
        with runner.done(config) as folder:
            yield folder


class Runner:
    """Does the runs of one command. What they share is loaded once, and said once.

    A progress bar shows on a terminal, and with `log_progress` elsewhere too. If it `waits`, a
    folder that another run is using is no error.
    """

    def __init__(self, log_progress: bool = False, waits: bool = False) -> None:
        self._log_progress, self._waits = log_progress, waits
        self._entries: dict[tuple[object, ...], list[Entry]] = {}
        self._plugins: dict[Plugin | None, Plugin | None] = {None: None}
        self._unsaid: list[str | warnings.WarningMessage] = []
        self._said: set[str] = set()

    def __reduce__(self) -> tuple[type["Runner"], tuple[bool, bool]]:
        """A job on another machine loads for itself what it needs."""
        return Runner, (self._log_progress, self._waits)

    def prepare(self, configs: Sequence[RunConfig]) -> list[RunConfig]:
        """Return the runs with their solvers and plugins, or refuse one. Nothing is written."""
        configs = [_with_solver(config) for config in configs]
        for config in configs:
            check_folder(config)
        configs = [self._with_loaded_plugin(config) for config in configs]
        for config in configs:
            if config.extend:
                extended_runs(config, _describe(config))
            if config.cluster and config.n_jobs != -1:
                self._unsaid.append("n_jobs does not apply: Dask's threads are the workers")
            if _source(config) not in self._entries:
                self._read(config)
        return configs

    @contextmanager
    def done(self, config: RunConfig) -> Iterator[Path]:
        """Do the run, and yield its folder while it is still locked."""
        (config,) = self.prepare([config])
        self.say_notes()
        with locked(config.folder, self._waits):
            check_folder(config)  # another run may have had it until now
            _run(config, self._entries[_source(config)], self._said, self._log_progress)
            yield config.folder

    def say_notes(self) -> None:
        """Say what `prepare` found. Python's filter would forget which warnings it has shown."""
        unsaid, self._unsaid = self._unsaid, []
        for note in unsaid:
            text = note if isinstance(note, str) else str(note.message)
            if text in self._said:
                continue
            self._said.add(text)
            if isinstance(note, str):
                _say(note)
            else:
                warnings.warn_explicit(note.message, note.category, note.filename, note.lineno)

    def _read(self, config: RunConfig) -> None:
        with (
            _WARNINGS_LOCK,
            warnings.catch_warnings(
                record=True, action="always", category=ReadingWarning
            ) as caught,
        ):
            self._entries[_source(config)], notes = read_entries(config)
        self._unsaid += [*caught, *notes]

    def _with_loaded_plugin(self, config: RunConfig) -> RunConfig:
        """Refuse a plugin that cannot be imported, and learn its source."""
        if config.plugin and config.plugin not in self._plugins:
            self._plugins[config.plugin] = with_fingerprint(config.plugin, config.memory_limit)
        return replace(config, plugin=self._plugins[config.plugin])


def _source(config: RunConfig) -> tuple[object, ...]:
    """Return all that the instances depend on, so that a sweep reads them once."""
    reading = config.capacity, config.settings.objective, repr(config.reading)
    return config.source, config.selection, *reading


def _describe(config: RunConfig) -> dict[str, Any]:
    record = provenance.describe()
    if config.plugin:
        record["method_hash"] = config.plugin.fingerprint
    return record


def _with_solver(config: RunConfig) -> RunConfig:
    """Settle ``solver=auto`` once, so that a change of licence cannot mix two solvers."""
    settings = replace(config.settings, solver=resolve_solver(config.settings.solver))
    return replace(config, settings=settings, out=config.folder)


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
    record = _describe(config)
    earlier = extended_runs(config, record)
    if earlier:
        record["other_machines"] = [
            machine for old in earlier.values() for machine in provenance.machines(old)
        ]
    folder = RunFolder(config, entries, record)
    for note in folder.resume():
        _say(note)
    if taken := folder.take_over(earlier):
        _say(f"Took over {taken} of {len(entries)} results from {config.extend}")
    missing, jobs = folder.missing(), []
    for number, entry in enumerate(missing):
        if entry.instance is None:
            folder.save(entry, Result(entry.name, Status.ERROR, message=entry.error))
        else:
            jobs.append(_job(number, entry, config, record["code_hash"]))
    cores = joblib.cpu_count()
    if config.cluster is None and min(workers(config.n_jobs), len(jobs)) > cores:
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
