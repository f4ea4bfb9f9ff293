"""NumPy and pandas values as Python's own, without importing either library."""

import math
import reprlib
from numbers import Real
from typing import Any, Final

from cecsp.model.errors import InstanceError

MAX_MAGNITUDE: Final = 1e50  # products of three such numbers neither overflow nor vanish


def as_python(value: Any) -> Any:
    """Return a scalar as a number or text, and an array, Series or DataFrame as a list of rows.

    Anything else is returned as it is. So are dates and durations, which would lose their unit.
    """
    if hasattr(value, "itertuples"):
        return list(value.itertuples(index=False, name=None))
    return value.tolist() if hasattr(value, "tolist") and not is_time(value) else value


def is_time(value: object) -> bool:
    """Tell whether this is a NumPy date or duration. NumPy counts durations as integers."""
    return getattr(getattr(value, "dtype", None), "kind", None) in ("m", "M")


def as_pairs(value: Any) -> list[tuple[Any, Any]] | None:
    """Return the pairs that the value lists, or None if it is no list of pairs."""
    try:
        return None if isinstance(value, str | dict) else [(one, other) for one, other in value]
    except (TypeError, ValueError):
        return None


def as_number(value: object, field: str) -> float:
    """Return the value as a float, or raise `InstanceError` with the field's name."""
    if type(value) is float and (value == 0 or 1 / MAX_MAGNITUDE <= abs(value) <= MAX_MAGNITUDE):
        return value  # a long table holds a hundred thousand
    value = as_python(value)
    if isinstance(value, bool) or not isinstance(value, Real) or is_time(value):
        raise InstanceError(f"{field} is {reprlib.repr(value)}; give a number")
    number: Any = value  # a huge int compares with floats, but does not convert
    if number != number or abs(number) == math.inf:
        raise InstanceError(f"{field} is {value}; give a finite number")
    if number != 0 and not 1 / MAX_MAGNITUDE <= abs(number) <= MAX_MAGNITUDE:
        raise InstanceError(
            f"{field} is outside the supported sizes, {1 / MAX_MAGNITUDE:g} to "
            f"{MAX_MAGNITUDE:g}; change the unit"
        )
    return float(value)
