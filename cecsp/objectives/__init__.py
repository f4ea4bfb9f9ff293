"""What makes one schedule better than another: one module for each objective. Less is better."""

from importlib import import_module
from typing import Final

from cecsp.objectives.kinds import Objective

_MODULES: Final = (
    "capacity",
    "cost",
    "completion",
    "shortfall",
    "penalty",
)

OBJECTIVES: Final[dict[str, Objective]] = {
    name: import_module(f"cecsp.objectives.{name}").OBJECTIVE for name in _MODULES
}
"""Each objective, under the name of its module."""

NAMES: Final = ("none", *OBJECTIVES)
"""What the setting `objective` may be."""


def ignores_capacity(name: str) -> bool:
    """Tell whether a solve with this setting needs no capacity."""
    return name in OBJECTIVES and OBJECTIVES[name].ignores_capacity


def eases_problem(name: str) -> bool:
    """Tell whether "feasible" under this setting leaves open that a plain solve is "infeasible"."""
    return name in OBJECTIVES and OBJECTIVES[name].eases_problem


def reads_penalties(name: str) -> bool:
    """Tell whether the tasks' penalties matter under this setting."""
    return name in OBJECTIVES and OBJECTIVES[name].reads_penalties


def reads_weights(name: str) -> bool:
    """Tell whether the tasks' weights matter under this setting."""
    return name in OBJECTIVES and OBJECTIVES[name].reads_weights
