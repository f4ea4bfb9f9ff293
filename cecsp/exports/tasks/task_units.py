"""The units of a table of tasks, and their conversion so that energy is usage times time."""

from collections import Counter
from collections.abc import Mapping

from cecsp.exports.cells.cell_kinds import split_number
from cecsp.exports.table.columns import Column
from cecsp.exports.tasks.task_headers import KNOWN, TIMES, UNITS_OF, USAGES
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields, units
from cecsp.parsing.text import notice
from cecsp.parsing.units import Units


def stated_unit(column: Column, field: str) -> str:
    """Return the unit that the header states, or else most cells."""
    if column.plains.isdisjoint(KNOWN.get(field, ())):
        stated = column.stated_unit(UNITS_OF[field])
    else:  # the symbols W and d are no units
        bracketed = next(filter(None, map(fields.unit, column.statements)), "")
        stated = units.known(bracketed) or bracketed
    if stated:
        return stated
    after = Counter(split_number(cell)[1] for cell in column.cells)
    return next((unit for unit, _ in after.most_common() if unit in UNITS_OF[field]), "")


def refuse_misfits(stated: Mapping[str, str], is_export: bool) -> None:
    """Weeks beside hours cannot be converted, nor an export's amperes beside its kWh."""
    is_known = any(unit in UNITS_OF[field] for field, unit in stated.items() if field not in TIMES)
    for field, unit in stated.items():
        kind = UNITS_OF[field]
        alike = {each.casefold() for f, each in stated.items() if each and UNITS_OF[f] is kind}
        is_foreign = is_export and is_known and (units.known(unit) or units.is_foreign(unit))
        if unit and unit not in kind and (len(alike) > 1 or is_foreign):
            raise InstanceError(
                f"{field} is in {unit}, which does not fit the other columns; "
                f"convert it to their unit, or to one of {', '.join(kind)}"
            )


class Converter:
    """Brings a table's numbers to units in which energy is usage times time.

    The usages keep their unit. Where the stated units agree, nothing is converted.
    """

    def __init__(self, stated: Mapping[str, str], in_hours: bool, only_curves: bool) -> None:
        self._stated = dict(stated)
        usable = {field: unit for field, unit in self._stated.items() if unit in UNITS_OF[field]}
        stored = usable.get("energy") or usable.get("battery", "")
        energy = "" if only_curves else stored  # a curve may convert the units
        most, least, capacity = (usable.get(field, "") for field in USAGES)
        power = most or least or energy[:-1] or capacity
        times = {usable[field] for field in TIMES if field in usable}
        if len(times) == 1:  # one of the two may leave the unit out
            self._stated |= dict.fromkeys(TIMES, min(times))
        time = "h" if in_hours or energy or len(times) > 1 else min(times, default="")
        self.units = Units(power, time)
        self._targets = dict.fromkeys(TIMES, time) | dict.fromkeys(USAGES, power)
        self._targets |= dict.fromkeys(("energy", "battery"), f"{power}h" if energy else stored)
        self._done: dict[tuple[str, str], None] = {}

    def __call__(self, value: float, field: str, unit: str = "") -> float:
        """Convert a value. `unit` is its own, if it has another than its column."""
        if unit and unit not in UNITS_OF.get(field, ()):
            raise InstanceError(f"{field} cannot be in {unit}; correct the unit or the column")
        unit, target = unit or self._stated.get(field, ""), self._targets.get(field, "")
        if unit == target or not target or unit not in UNITS_OF[field]:
            return value
        self._done[field, unit] = None
        return units.convert(value, unit, target)

    def report(self, has_curves: bool) -> None:
        """Say what was converted."""
        if has_curves and any(field != "capacity" for field, _ in self._done):
            raise InstanceError(
                "the units of the columns do not match, and those of efficiency are not known; "
                "convert them so that energy is usage times time"
            )
        if done := [f"{f} from {unit} to {self._targets[f]}" for f, unit in self._done]:
            notice(f"converted {', '.join(done)}")
