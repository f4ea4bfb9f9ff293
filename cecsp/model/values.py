"""NumPy and pandas values as Python's own, without importing either library."""

from typing import Any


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
