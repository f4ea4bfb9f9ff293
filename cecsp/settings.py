"""The settings of one solve."""

import reprlib
import sys
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Final

from cecsp import objectives
from cecsp.model.errors import SettingError
from cecsp.model.instance import Instance
from cecsp.model.tolerances import OPTIMAL
from cecsp.model.values import as_python, is_time
from cecsp.released import opens_older_pickles

CHOICES: Final = {
    "test": ("energetic", "flow", "both", "none"),
    "search": ("guided", "paper", "milp"),
    "solver": ("auto", "highs", "gurobi"),
    "objective": objectives.NAMES,
}

BRANCHING_RULES: Final = ("narrowest", "widest")
"""Those that `search=paper` knows by name. The first is the published one."""


@opens_older_pickles
@dataclass(frozen=True, slots=True)
class Settings:
    """The keyword arguments of `cecsp.solve`, validated."""

    test: str = "both"
    epsilon: float = 0.1
    search: str = "guided"
    solver: str = "auto"
    time_limit: float = 10.0
    seed: int = 0
    objective: str = "none"
    gap: float = OPTIMAL

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, as_python(getattr(self, field.name)))
        for key, allowed in CHOICES.items():
            value = getattr(self, key)
            if not isinstance(value, str) or value not in allowed:
                raise SettingError(f"{key} must be one of {', '.join(allowed)}, not {value!r}")
        for key in ("epsilon", "time_limit"):
            value = getattr(self, key)
            if not (is_a(Real, value) and 0 < value <= sys.float_info.max):
                raise SettingError(f"{key} must be a finite number above 0, not {value!r}")
            object.__setattr__(self, key, float(value))
        if not (is_a(Real, self.gap) and 0 <= self.gap <= sys.float_info.max):
            raise SettingError(
                f"gap must be a finite share of at least 0, such as 0.01 for 1%, not {self.gap!r}"
            )
        object.__setattr__(self, "gap", float(self.gap))
        if not is_a(Integral, self.seed):
            raise SettingError(f"seed must be an integer, not {self.seed!r}")
        object.__setattr__(self, "seed", int(self.seed))
        if self.test == "none":
            _require_paper("test=none", self.search)
        taken = objectives_of(self.search)
        if self.objective not in taken:
            raise SettingError(
                f"search={self.search} does not take objective={self.objective}, only "
                f"{', '.join(taken)}; use search=guided"
            )


def objectives_of(search: str) -> list[str]:
    """Return the values of `objective` that go with this search."""
    names = [name for name, each in objectives.OBJECTIVES.items() if search in each.searches]
    return ["none", *names]


def refusal_of(instance: Instance, settings: Settings) -> str | None:
    """Return why the chosen search cannot state the instance, if that is so."""
    if settings.search == "guided":
        return None
    return instance.general_refusal(f"search={settings.search}")


def validate_hooks(search: str, extra_test: object, branching: object) -> None:
    """Check the two keywords of `cecsp.solve` that may be functions, and so are no `Settings`."""
    if extra_test is not None:
        if not callable(extra_test):
            raise SettingError(
                "extra_test must be a function(instance, windows) or None, "
                f"not {reprlib.repr(extra_test)}"
            )
        _require_paper("extra_test", search)
    is_named = isinstance(branching, str) and branching in BRANCHING_RULES
    if not (is_named or callable(branching)):
        raise SettingError(
            f"branching must be {', '.join(BRANCHING_RULES)} or a function(instance, windows), "
            f"not {reprlib.repr(branching)}"
        )
    if branching != BRANCHING_RULES[0]:
        _require_paper("branching", search)


def _require_paper(what: str, search: str) -> None:
    if search != "paper":
        raise SettingError(f"{what} needs search=paper, not search={search}")


def is_a(kind: type, value: object) -> bool:
    """Tell whether this is a number of that kind, and neither a truth value nor a duration."""
    return isinstance(value, kind) and not isinstance(value, bool) and not is_time(value)
