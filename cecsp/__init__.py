"""A solver for the Continuous Energy-Constrained Scheduling Problem."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cecsp import released
from cecsp.model.errors import InstanceError, SettingError, Stop
from cecsp.model.instance import Instance, Task
from cecsp.model.result import Result, Status
from cecsp.model.schedule import Segment, check
from cecsp.proofs.proving import check_proof, prove

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cecsp.explanation import Explanation, explain
    from cecsp.instances import ReadingWarning, from_dict, from_frame, load, save
    from cecsp.search import solve
    from cecsp.search.hooked.node_windows import NodeWindows

__version__ = "0.1.0"

released.install()

__all__ = [
    "Explanation",
    "Instance",
    "InstanceError",
    "NodeWindows",
    "ReadingWarning",
    "Result",
    "Segment",
    "SettingError",
    "Status",
    "Stop",
    "Task",
    "check",
    "check_proof",
    "explain",
    "from_dict",
    "from_frame",
    "load",
    "plot",
    "prove",
    "save",
    "solve",
]

# Imported on first use, so that reading and checking files need not wait for Numba, nor a run's
# workers for the readers.
_LAZY = {
    **dict.fromkeys(("ReadingWarning", "from_dict", "from_frame", "load", "save"), "instances"),
    "solve": "search",
    "explain": "explanation",
    "Explanation": "explanation",
    "NodeWindows": "search.hooked.node_windows",
}


def plot(instance: Instance, result: Result) -> "Figure":
    """Draw the stacked usage under the capacity, above each task's window and span."""
    return import_module("cecsp.analysis.schedule_plot").plot_schedule(instance, result)


if not TYPE_CHECKING:  # or type checkers would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name == "instances":
            return import_module("cecsp.instances")
        if name not in _LAZY:
            raise AttributeError(f"module 'cecsp' has no attribute {name!r}")
        return getattr(import_module(f"cecsp.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})
