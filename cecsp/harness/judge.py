"""The harness's judgement of an answer. It is passed outside the process that gave the answer."""

from dataclasses import replace

from cecsp.harness.jobs import Job, Known
from cecsp.model.errors import InstanceError
from cecsp.model.result import CLAIM, Mark, Result, Status, gap_scale_of, is_below
from cecsp.model.schedule import check
from cecsp.objectives import OBJECTIVES
from cecsp.objectives.remarks import marked_if_partial
from cecsp.plugins.progress import latest_answer


def judged(job: Job, result: Result) -> Result:
    """Return the result as its row shows it: an `error` if it is wrong, `unknown` if it is late."""
    try:
        return _judged(job, result)
    except Exception as error:  # the other rows go on
        return as_error(result, f"the check raised {type(error).__name__}: {error}")


def _judged(job: Job, result: Result) -> Result:
    if result.status == Status.ERROR:
        return result
    is_foreign = job.plugin is not None and not job.plugin.is_our_search
    fault = _invalid_schedule(job, result) if job.plugin else None  # ours have been checked
    if fault:
        return as_error(result, fault)
    if is_foreign and result.schedule is not None:  # it may have left out a task that does not run
        idle = {task.name: () for task in job.instance.tasks if task.name not in result.schedule}
        result = replace(result, schedule={**result.schedule, **idle})
    magnitude = _magnitude(job, result)
    if is_foreign:
        result = marked_if_partial(job.instance, _with_value(job, result, magnitude))
    fault = _false_bound(result, job.known, magnitude) or _false_verdict(job, result)
    if fault:
        return as_error(result, fault)
    if is_foreign and _is_late(job, result):
        message = f"it answered after {result.seconds:.3g} s, beyond the time limit"
        return _without_answer(result, Status.UNKNOWN, message)
    if result.bound is not None and result.value is not None:  # they differ by rounding at most
        return replace(result, bound=min(result.bound, result.value))
    return result


def as_error(result: Result, message: str) -> Result:
    """Keep the time and the counts of a result, and nothing of its answer."""
    return _without_answer(result, Status.ERROR, message)


def _without_answer(result: Result, status: Status, message: str) -> Result:
    return Result(
        result.instance,
        status,
        result.seconds,
        message=message,
        statistics=result.statistics,
        objective=result.objective,
    )


def _invalid_schedule(job: Job, result: Result) -> str | None:
    if result.schedule is None:
        return None
    objective = OBJECTIVES.get(job.settings.objective)
    violations = objective.violations if objective else check
    try:
        faults = violations(job.instance, result.schedule)
    except InstanceError as error:  # its numbers are beyond what an instance may hold
        faults = [str(error)]
    if not faults:
        return None
    more = f", and {len(faults) - 1} more" if len(faults) > 1 else ""
    return f"its schedule fails the check: {faults[0]}{more}"


def _with_value(job: Job, result: Result, magnitude: float) -> Result:
    """Compute the value. Whatever bound the method gave is a claim."""
    result = replace(result, origin=job.instance.origin, objective=job.settings.objective)
    objective = OBJECTIVES.get(job.settings.objective)
    if not objective:
        return replace(result, bound=None)
    value = objective.value(job.instance, result.schedule) if result.schedule else None
    return replace(
        result,
        value=value,
        gap_scale=None if value is None else gap_scale_of(value, magnitude),
        bound_by=None if result.bound is None else CLAIM,
        history=(Mark(result.seconds, value, result.bound),),
    )


def _magnitude(job: Job, result: Result) -> float:
    objective = OBJECTIVES.get(job.settings.objective)
    if not (objective and result.schedule):
        return 0.0
    return objective.magnitude(job.instance, result.schedule)


def _false_bound(result: Result, known: Known, magnitude: float) -> str | None:
    if result.bound is None:
        return None
    if result.value is not None and is_below(result.value, result.bound, magnitude):
        return f"its bound {result.bound:.9g} is false: its own schedule has {result.value:.9g}"
    if known.value is not None and is_below(known.value, result.bound, magnitude):
        return (
            f"its bound {result.bound:.9g} contradicts a known answer: "
            f"a checked schedule has {known.value:.9g}"
        )
    return None


def _false_verdict(job: Job, result: Result) -> str | None:
    known, objective = job.known, OBJECTIVES.get(job.settings.objective)
    if (
        result.status == Status.INFEASIBLE
        and objective
        and not objective.violations(job.instance, {})
    ):
        return f'its "infeasible" is false: under {job.settings.objective}, no task has to run'
    if result.status == Status.INFEASIBLE and known.status == Status.FEASIBLE:
        return 'its "infeasible" contradicts a known answer: a checked schedule exists'
    if result.status == Status.FEASIBLE and known.status == Status.INFEASIBLE:
        return 'its "feasible" contradicts a known answer: a verified proof says otherwise'
    return None


def _is_late(job: Job, result: Result) -> bool:
    has_answer = result.status != Status.UNKNOWN or result.bound is not None
    return has_answer and result.seconds > latest_answer(job.settings.time_limit)
