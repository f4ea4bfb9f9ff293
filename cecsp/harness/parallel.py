"""Jobs spread by joblib over the cores of this machine, or over a Dask cluster."""

import os
from collections.abc import Generator, Sequence
from contextlib import closing
from importlib.util import find_spec

import joblib

from cecsp.harness.config import RunConfig
from cecsp.harness.jobs import Job, Reply
from cecsp.harness.pool import Pool
from cecsp.harness.spreading import spread
from cecsp.model.errors import SettingError


def workers(n_jobs: int) -> int:
    """Return the number of local workers. Slurm does not always hide the cores of other jobs."""
    cores = joblib.cpu_count()
    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    if granted.isdigit():
        cores = min(cores, int(granted))
        n_jobs = min(n_jobs, cores)
    return n_jobs if n_jobs > 0 else max(cores + 1 + n_jobs, 1)


def solve_all(jobs: Sequence[Job], config: RunConfig) -> Generator[Reply, None, None]:
    """Yield each job's reply as it finishes. Closing the generator ends the workers."""
    if not jobs:
        return
    n_jobs = workers(config.n_jobs)
    # Largest first, so that no long solve is left to run alone at the end.
    if n_jobs != 1 or config.cluster:
        jobs = sorted(jobs, key=lambda job: -len(job.instance.tasks))
    if config.cluster is None:
        with closing(Pool()) as pool:
            yield from spread(pool.solve, jobs, backend="threading", n_jobs=n_jobs)
    elif find_spec("distributed") is None:
        raise SettingError('parallel=dask needs Dask; install it with: pip install "distributed"')
    else:
        from cecsp.harness.cluster import solve_on_cluster

        yield from solve_on_cluster(jobs, config.cluster)
