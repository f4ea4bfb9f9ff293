"""The settings of one solve."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Final

from cecsp.model.errors import SettingError

CHOICES: Final = {
    "test": ("energetic", "flow", "both"),
    "search": ("guided", "paper", "milp"),
    "solver": ("auto", "highs", "gurobi"),
}


@dataclass(frozen=True, slots=True)
class Settings:
    """The keyword arguments of `cecsp.solve`, validated."""

    test: str = "both"
    epsilon: float = 0.1
    search: str = "guided"
    solver: str = "auto"
    time_limit: float = 10.0
    seed: int = 0

    def __post_init__(self) -> None:
        for key, allowed in CHOICES.items():
            if (value := getattr(self, key)) not in allowed:
                raise SettingError(f"{key} must be one of {', '.join(allowed)}, not {value!r}")
        for key in ("epsilon", "time_limit"):
            value = getattr(self, key)
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            if not (is_number and 0 < value < math.inf):
                raise SettingError(f"{key} must be a finite number above 0, not {value!r}")
            object.__setattr__(self, key, float(value))
        if isinstance(self.seed, bool) or not isinstance(self.seed, Integral):
            raise SettingError(f"seed must be an integer, not {self.seed!r}")
        object.__setattr__(self, "seed", int(self.seed))
