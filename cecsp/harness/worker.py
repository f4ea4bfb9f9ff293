"""The process that solves: it reads pickled jobs on stdin, and writes replies on stdout.

The standard library's spawned processes would run the caller's script again, unless it has a
``__main__`` guard.
"""

import gc
import os
import pickle
import re
import sys
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from importlib import import_module, metadata
from pathlib import Path
from typing import IO, TYPE_CHECKING, Final, NoReturn

from cecsp.harness import environment, family
from cecsp.harness.jobs import Job, Ready, Reply, failure
from cecsp.harness.judge import as_error
from cecsp.harness.output import END_OF_JOB
from cecsp.harness.provenance import code_hash
from cecsp.model.base_load import ample_capacity
from cecsp.model.result import Result, Status
from cecsp.objectives import ignores_capacity
from cecsp.plugins.plugin import Plugin
from cecsp.plugins.progress import HandOver, Send
from cecsp.plugins.returns import Misconduct
from cecsp.proofs.proving import attempt_proof

if TYPE_CHECKING:
    from cecsp.plugins.loaded import LoadedPlugin

_OTHER_CODE: Final = "the worker has other solver code than the run; install the same cecsp"
_HIGHSPY_BESIDE_OR_TOOLS: Final = (1, 16, 1)
"""Some older releases cannot share a process with OR-Tools, which a plugin may yet import."""


def serve() -> None:
    """Import the solver, compile the kernels once told to, and solve jobs with our own searches."""
    gc.disable()  # the imports make many objects, and no garbage
    family.end_with(int(sys.argv[1]))
    jobs, replies = _take_pipes()
    first: Ready | str = Ready(os.getpid())
    own_code = ""
    try:
        own_code = code_hash()
        import_module("cecsp.search")
        pickle.load(jobs)  # by now another worker may have filled the cache
        _warm_up()
    except Exception as error:
        first = f"the worker raised {type(error).__name__}: {error}"
    gc.freeze()
    gc.enable()
    _answer(jobs, replies, first, partial(_solve, own_code=own_code))


def serve_plugin() -> None:
    """Load the plugin that comes first on stdin, and solve jobs with it.

    One that has no fingerprint yet is only loaded, to learn that.
    """
    from cecsp.plugins.loaded import LoadedPlugin  # it brings the readers, which others need not

    scratch, users_environment = Path(sys.argv[2]), sys.argv[3]
    family.start_keeper(int(sys.argv[1]), scratch)
    sys.argv[:] = ["cecsp"]  # a module that parses arguments must not find ours
    jobs, replies = _take_pipes()
    output, process_id = os.dup(2), os.getpid()
    plugin: Plugin = pickle.load(jobs)
    environment.restore(users_environment, is_program=bool(plugin.command))
    own_code = code_hash()

    def end_output() -> None:
        if os.getpid() != process_id:  # the plugin forked, and both copies came back
            os._exit(0)
        for stream in (sys.stdout, sys.stderr):
            with suppress(Exception):  # the plugin may have closed or replaced it
                stream.flush()
        os.write(output, END_OF_JOB)

    def send(message: HandOver) -> None:
        pickle.dump(message, replies)
        replies.flush()
        if message.ends_batch:
            pickle.load(jobs)  # the run has checked it

    def solve(job: Job) -> Reply:
        is_ours, threads = job.code_hash == own_code, set(threading.enumerate())
        reply = _solve_by_plugin(loaded, job, send) if is_ours else failure(job, _OTHER_CODE)
        end_output()
        return reply._replace(
            has_children=family.has_children(), is_busy=family.keeps_computing(threads)
        )

    first: Ready | str
    try:
        loaded = LoadedPlugin(plugin, scratch)
        first = Ready(process_id, loaded.fingerprint)
        if plugin.fingerprint and not plugin.command:  # it may call our solver
            _warm_up()
            _import_what_a_solve_may()
    except Misconduct as error:
        first = str(error)
    except Exception as error:
        first = f"the worker raised {type(error).__name__}: {error}"
    end_output()
    _answer(jobs, replies, first, solve)


def _warm_up() -> None:
    from cecsp.search import warm_up

    warm_up()


def _import_what_a_solve_may() -> None:
    """The clock of a plugin runs during its whole call, and so during any import by our solver."""
    import_module("scipy.sparse")
    release = tuple(int(part) for part in re.findall(r"\d+", metadata.version("highspy"))[:3])
    if release >= _HIGHSPY_BESIDE_OR_TOOLS:
        import_module("cecsp.lp.highs")


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move both pipes aside, so that nothing else reads a job or prints among the replies."""
    jobs, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return jobs, replies


def _answer(
    jobs: IO[bytes], replies: IO[bytes], first: Ready | str, solve: Callable[[Job], Reply]
) -> NoReturn:
    message: Ready | str | Reply = first
    with suppress(OSError, EOFError):  # the run has ended
        while True:
            pickle.dump(message, replies)
            replies.flush()
            message = solve(pickle.load(jobs))
    family.leave()


def _solve(job: Job, own_code: str) -> Reply:
    from cecsp.lp import wait_for_abandoned
    from cecsp.search import solve
    from cecsp.search.warming import import_libraries

    if job.code_hash != own_code:
        return failure(job, _OTHER_CODE)
    wait_for_abandoned()
    with warnings.catch_warnings(record=True, action="default") as caught:
        try:
            import_libraries(job.settings.solver, job.settings.objective)
            began = time.process_time()
            result = job.claim or solve(job.instance, **asdict(job.settings), steady=False)
            reply = Reply(job.number, result, {}, time.process_time() - began)
            if job.proofs and result.status == Status.INFEASIBLE:
                reply = _with_proof(job, reply)
        except Exception as error:
            return failure(job, f"the solver raised {type(error).__name__}: {error}")
    return reply._replace(warnings={each.category.__name__: str(each.message) for each in caught})


def _with_proof(job: Job, reply: Reply) -> Reply:
    instance, result = job.instance, reply.result
    if ignores_capacity(job.settings.objective):  # then "infeasible" says that none would do
        instance = replace(instance, capacity=max(instance.capacity, ample_capacity(instance)))
    proof = attempt_proof(instance, job.settings)
    if proof.outcome == "rejected":
        result = as_error(result, str(proof.message))
    elif proof.outcome == "disproved":
        result = as_error(
            result, 'its "infeasible" is false: the search for a proof found a schedule'
        )
    elif proof.outcome == "none":
        result = replace(result, message=f"it has no proof: {proof.message}")
    return reply._replace(result=result, proof=proof)


def _solve_by_plugin(loaded: "LoadedPlugin", job: Job, send: Send) -> Reply:
    cpu_before, began = family.cpu_seconds(), time.perf_counter()
    try:
        result = loaded.solve(job.instance, job.settings, send)
    except Misconduct as error:
        result = Result(job.instance.name, Status.ERROR, message=str(error))
    if not result.seconds:  # it did not answer
        result = replace(result, seconds=time.perf_counter() - began)
    return Reply(job.number, result, {}, max(family.cpu_seconds() - cpu_before, 0.0))
