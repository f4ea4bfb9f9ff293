"""Usages that options give without a unit, for a table that is not in kW.

They are in the table's unit, but people think in kW. A wrong reading is off by a thousand, and
would still get a verdict.
"""

from collections.abc import Sequence
from statistics import median
from typing import Final

from cecsp.exports.table.reading import Reading
from cecsp.exports.tasks.task_amounts import given_amount
from cecsp.exports.tasks.task_headers import USAGES
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Task
from cecsp.parsing.text import notice

_FAR: Final = 30  # halfway to a thousand, as a ratio
_MOST_KW: Final = {"capacity": 10_000, "max_usage": 1_000, "min_usage": 100}  # that a site has


def vet(bare: dict[str, float], power: str, tasks: Sequence[Task]) -> None:
    """Refuse the numbers that look like kW beside these tasks, and announce the others."""
    if not bare or power in ("", "kW"):
        return
    if doubtful := [field for field in bare if _looks_like_kw(field, bare, power, tasks)]:
        as_kw = " ".join(_option(field, f"{bare[field]:g}kW") for field in doubtful)
        raise InstanceError(
            f"this table is in {power}, but the given {' and '.join(doubtful)} may be in kW; "
            f"write the unit, as in {as_kw}, or {bare[doubtful[0]]:g}{power} if that is meant"
        )
    notice(
        f"this table is in {power}, and so is the given {' and '.join(bare)}; "
        "for another unit, write it after the number, as in 150kW"
    )


def given(reading: Reading, has_capacity: bool) -> dict[str, float]:
    """Return the usages that the options give without a unit."""
    values = {**reading.defaults, "capacity": reading.capacity}
    # Programs give a default of 1 for the capacity that the objective "capacity" ignores.
    if reading.capacity is None and not has_capacity and reading.defaults.get("capacity") != 1:
        values["capacity"] = reading.defaults.get("capacity")
    amounts = {field: given_amount(values[field], field) for field in USAGES if values.get(field)}
    return {field: value for field, (value, unit) in amounts.items() if value and not unit}


def _looks_like_kw(field: str, bare: dict[str, float], power: str, tasks: Sequence[Task]) -> bool:
    value = bare[field]
    linear = [task for task in tasks if not task.efficiency and task.release < task.deadline]
    needs = [task.energy / (task.deadline - task.release) for task in linear]
    most = [] if "max_usage" in bare else [task.max_usage for task in tasks]
    typical = max(median(needs or [0]), median(most or [0]))
    if power == "W":
        return 0 < value < min(_MOST_KW[field], typical / (2 if field == "capacity" else _FAR))
    together = min(len(tasks), _FAR**2) if field == "capacity" else 1
    return 0 < typical * max(together, _FAR) < value


def _option(field: str, value: str) -> str:
    return f"--capacity {value}" if field == "capacity" else f"--default {field}={value}"
