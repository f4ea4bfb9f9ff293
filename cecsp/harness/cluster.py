"""Jobs on a Dask cluster. Instances and results travel in messages: no file is shared."""

import multiprocessing
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any, Final
from uuid import uuid4

from distributed import Client, KilledWorker
from joblib._dask import DaskDistributedBackend

from cecsp.harness.config import Cluster
from cecsp.harness.jobs import Job, Reply, failure
from cecsp.harness.pool import Pool
from cecsp.harness.process import GRACE
from cecsp.harness.provenance import code_hash
from cecsp.harness.spreading import spread
from cecsp.model.errors import SettingError

IDLE: Final = 10.0
"""Seconds without a job after which a Dask worker ends its pool, as the run may have died."""

CONNECT: Final = 10.0

# On a Dask worker, for each run: its pool, its running jobs, and the timer that ends the pool.
_pools: dict[str, Pool] = {}
_running: Counter[str] = Counter()
_timers: dict[str, threading.Timer] = {}
_lock = threading.Lock()


class _Backend(DaskDistributedBackend):
    def effective_n_jobs(self, n_jobs: int) -> int:
        # With one thread in the cluster joblib would solve here instead, and with none give up.
        return max(2, sum(self.client.nthreads().values()))


def solve_on_cluster(jobs: Sequence[Job], cluster: Cluster) -> Iterator[Reply]:
    """Yield an reply for every job. Dask gives the job of a dead worker to another."""
    waiting = {job.number: job for job in jobs}
    silence = jobs[0].seconds + GRACE + cluster.patience
    run = uuid4().hex
    with _connect(cluster) as client:
        try:
            _check_workers(client)
            options: dict[str, Any] = {"n_jobs": -1, "pre_dispatch": "all", "timeout": silence}
            backend = _Backend(client=client)
            for reply in spread(partial(_solve, run), jobs, backend=backend, **options):
                del waiting[reply.number]
                yield reply
        except (TimeoutError, multiprocessing.TimeoutError):
            cause = f"the cluster gave no answer in {silence:g} s"
        except (CancelledError, KilledWorker, OSError) as error:
            # Dask's own message names hosts, which results must not.
            cause = f"the cluster lost its scheduler or its workers ({type(error).__name__})"
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.run(_close, run, on_error="ignore")
    for job in waiting.values():
        yield failure(job, cause)


def _connect(cluster: Cluster) -> Client:
    try:
        return Client(cluster.address, timeout=min(CONNECT, cluster.patience), set_as_default=False)
    except (OSError, ValueError) as error:
        raise SettingError(
            f"no Dask scheduler answers at parallel.address={cluster.address}: {error}"
        ) from None


def _check_workers(client: Client) -> None:
    """Refuse workers that would fail every job. Those that join later are checked job by job."""
    try:
        hashes = set(client.run(code_hash, on_error="raise").values())
    except ImportError:
        hashes = {None}
    except OSError:  # a worker has just died
        return
    if hashes - {code_hash()}:
        raise SettingError(
            "a Dask worker lacks cecsp, or has other solver code; install the same cecsp on each"
        )


def _solve(run: str, job: Job) -> Reply:
    with _lock:
        pool = _pools.setdefault(run, Pool())
        _running[run] += 1
    try:
        return pool.solve(job)
    finally:
        with _lock:
            _running[run] -= 1
            if run in _timers:
                _timers[run].cancel()
            _timers[run] = threading.Timer(IDLE, _expire, [run])
            _timers[run].daemon = True
            _timers[run].start()


def _expire(run: str) -> None:
    with _lock:
        if run in _pools and not _running[run]:
            del _running[run], _timers[run]
            _pools.pop(run).close()


def _close(run: str) -> None:
    with _lock:
        if run in _pools:
            _pools[run].close()
