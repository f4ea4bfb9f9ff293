"""What a result depends on: the solver's code, the libraries and the machine."""

import hashlib
import platform
import re
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any, Final

import psutil

from cecsp import __version__

PACKAGE: Final = Path(__file__).resolve().parents[1]
SOLVER_LAYERS: Final = (
    "model",
    "objectives",
    "scaled",
    "lp",
    "inference",
    "rigid",
    "heuristic",
    "search",
    "steadying",
    "proofs",
)
SOLVER_LIBRARIES: Final = ("highspy", "gurobipy", "numba", "numpy", "scipy")


def digest(text: str, length: int = 16) -> str:
    """Return a short hash of the text."""
    return hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()[:length]


def code_hash() -> str:
    """Return a hash of the solver's source, the same in a checkout and in a wheel."""
    sources = {}
    for path in PACKAGE.rglob("*.py"):
        place = path.relative_to(PACKAGE)
        if place.parts[0] in SOLVER_LAYERS:
            sources[place.as_posix()] = path.read_text("utf-8")
    return digest(repr(sorted(sources.items())))


def library_versions() -> dict[str, str]:
    """Return the version of each library that the solver computes with."""
    versions = {}
    for name in SOLVER_LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def describe() -> dict[str, Any]:
    """Return the provenance of a run, which names no user, host or path."""
    return {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "code_hash": code_hash(),
        "git": _git(),
        "versions": {
            "cecsp": __version__,
            "python": platform.python_version(),
            **library_versions(),
        },
        "machine": machine(),
    }


def machines(record: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the machines of a run, which may have been resumed, or hold the rows of others."""
    sittings = [record, *record.get("resumed", [])]
    found = [each["machine"] for each in sittings if "machine" in each]
    return distinct(found + record.get("other_machines", []))


def distinct(found: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return each machine once, in order."""
    return [each for place, each in enumerate(found) if each not in found[:place]]


def cpus(record: dict[str, Any]) -> set[str]:
    """Return the CPU models in a run's record."""
    return {each["cpu"] for each in machines(record) if each.get("cpu")}


def machine() -> dict[str, Any]:
    """Describe this machine's hardware."""
    return {
        "cpu": _cpu(),
        "cores": psutil.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9),
        "system": f"{platform.system()} {platform.machine()}",
    }


def _cpu() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


def _git() -> dict[str, Any] | None:
    """Return the state of cecsp's own checkout, never of a repository that merely holds it."""
    if not (PACKAGE.parent / ".git").exists():
        return None

    def ask(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(PACKAGE.parent), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    try:
        changes = ask("status", "--porcelain", "--", ".", ":!results")
        return {"commit": ask("rev-parse", "HEAD"), "dirty": bool(changes)}
    except (OSError, subprocess.CalledProcessError):
        return None
