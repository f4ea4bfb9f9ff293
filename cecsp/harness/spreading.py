"""Handing jobs to joblib, on whichever back end."""

import warnings
from collections.abc import Callable, Generator, Sequence

from joblib import Parallel, delayed

from cecsp.harness.worker import Job, Outcome


def spread(
    solve: Callable[[Job], Outcome], jobs: Sequence[Job], **options: object
) -> Generator[Outcome, None, None]:
    """Yield the outcomes as they come. Jobs are not batched, so none waits to be saved."""
    parallel = Parallel(return_as="generator_unordered", batch_size=1, **options)
    outcomes = parallel(delayed(solve)(job) for job in jobs)
    try:
        for outcome in outcomes:  # noqa: UP028 - `yield from` would close it before `finally`
            yield outcome
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib remarks on cancelled jobs
            outcomes.close()
