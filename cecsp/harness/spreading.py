"""Handing jobs to joblib, on whichever back end."""

import warnings
from collections.abc import Callable, Generator, Sequence

from joblib import Parallel, delayed

from cecsp.harness.jobs import Job, Reply


def spread(
    solve: Callable[[Job], Reply], jobs: Sequence[Job], **options: object
) -> Generator[Reply, None, None]:
    """Yield the replies as they come. Jobs are not batched, so none waits to be saved."""
    parallel = Parallel(return_as="generator_unordered", batch_size=1, **options)
    replies = parallel(delayed(solve)(job) for job in jobs)
    try:
        for reply in replies:  # noqa: UP028 - `yield from` would close it before `finally`
            yield reply
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib remarks on cancelled jobs
            replies.close()
