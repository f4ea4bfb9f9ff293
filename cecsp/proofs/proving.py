"""The two functions that users call: one makes a proof, and one checks it."""

import json
import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance, require_instance
from cecsp.proofs import checker
from cecsp.settings import Settings


class ProofError(RuntimeError):
    """A proof that the solver made has failed its check, which is a fault of cecsp."""


@dataclass(frozen=True, slots=True)
class Attempt:
    """How the making of a proof ended: "verified", "rejected", "disproved" or "none"."""

    outcome: str
    text: str | None = None
    """The verified proof, as it is written to a file."""
    message: str | None = None
    seconds: float = 0.0
    check_seconds: float = 0.0


def prove(
    instance: Instance, *, solver: str = "auto", time_limit: float = 10, seed: int = 0
) -> dict[str, Any] | None:
    """Return a checked proof that the instance has no schedule, ready for `json.dump`.

    Return None if it has a schedule, or if no proof was found within the time limit.

    >>> from cecsp import Task
    >>> instance = Instance(2, [Task(name, 0, 3, 4, 2, 2) for name in "ab"])
    >>> check_proof(instance, prove(instance))
    []
    """
    require_instance(instance, "prove")
    attempt = attempt_proof(instance, Settings(solver=solver, time_limit=time_limit, seed=seed))
    if attempt.outcome == "rejected":
        raise ProofError(attempt.message)
    return json.loads(attempt.text) if attempt.text else None


def check_proof(instance: Instance, proof: dict[str, Any] | str | os.PathLike[str]) -> list[str]:
    """Return why the proof, or that in this file, does not hold: nothing, if it does.

    A malformed proof raises `InstanceError`.
    """
    require_instance(instance, "check_proof")
    if not isinstance(proof, dict | str | os.PathLike):
        raise InstanceError(f"check_proof needs a dict or a path, not {type(proof).__name__}")
    try:
        data = checker.read(Path(proof)) if isinstance(proof, str | os.PathLike) else proof
        checker.check(instance.to_dict(), data)
    except checker.Rejected as error:
        return [str(error)]
    except checker.Malformed as error:
        raise InstanceError(f"this is not a well-formed proof: {error}") from None
    return []


def attempt_proof(instance: Instance, settings: Settings) -> Attempt:
    """Search for a proof within the time limit, and check it."""
    import numpy as np  # here, so that checking need not wait for Numba

    from cecsp.lp import TimeUp, open_solver, resolve_solver
    from cecsp.proofs.making import HasSchedule, make_proof
    from cecsp.search import warm_up

    backend = resolve_solver(settings.solver)
    warm_up()
    with open_solver(backend, settings.time_limit) as solver, np.errstate(all="ignore"):
        began = time.perf_counter()
        message = "the search for one ended without it"
        try:
            proof = make_proof(instance, settings, solver)
        except HasSchedule:
            return Attempt("disproved", None, "it has a schedule", time.perf_counter() - began)
        except TimeUp:
            proof, message = None, f"none was found in {settings.time_limit:g} s"
    if not proof:
        return Attempt("none", None, message, time.perf_counter() - began)
    text = _dumps(proof)
    made = time.perf_counter()
    if len(text) > checker.MAX_BYTES:
        return Attempt("none", None, "it would be too large", made - began)
    try:
        faults = check_proof(instance, proof)
    except InstanceError as error:  # beyond a limit
        return Attempt("none", None, str(error), made - began)
    seconds = made - began, time.perf_counter() - made
    if faults:
        return Attempt("rejected", None, f"its proof failed the check at {faults[0]}", *seconds)
    return Attempt("verified", text, None, *seconds)


def _dumps(proof: dict[str, Any]) -> str:
    """Return the proof as JSON, one node a line."""
    head = json.dumps({key: value for key, value in proof.items() if key != "tree"})
    nodes = ",\n".join(json.dumps(node, separators=(",", ":")) for node in proof["tree"])
    return f'{head[:-1]}, "tree": [\n{nodes}\n]}}\n'
