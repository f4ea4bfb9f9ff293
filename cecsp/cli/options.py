"""What the commands that read one instance share."""

import argparse
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

from cecsp.instances import load
from cecsp.instances.tables.reading import DATE_ORDERS, Reading
from cecsp.model.errors import SettingError
from cecsp.model.instance import Instance
from cecsp.objectives import ignores_capacity


def add_instance(parser: argparse.ArgumentParser, metavar: str) -> None:
    """Add the instance's path, and the options that say how to read it."""
    parser.add_argument(
        "instance",
        metavar=metavar,
        type=Path,
        help="an instance: JSON, a table (.csv, .tsv, .xlsx), LAAS text or a Utrecht folder",
    )
    add = parser.add_argument_group("reading the instance").add_argument
    add(
        "--capacity",
        metavar="B",
        type=_amount,
        help="the capacity, in place of the file's own; for a table, it may have a unit: 150kW",
    )
    add("--base-load", metavar="FILE", help="a table of times and what others use then")
    add("--prices", metavar="FILE", help="a table of times and prices")
    add(
        "--column",
        dest="columns",
        metavar="FIELD=HEADER",
        action="append",
        help="where a field stands, such as energy=El_kWh; repeat it for each field",
    )
    add(
        "--default",
        dest="defaults",
        metavar="FIELD=VALUE",
        action="append",
        help="a field that the table lacks or leaves empty, such as min_usage=1.4",
    )
    add(
        "--skip-bad-rows",
        action="store_true",
        help="leave out and name the rows that are invalid, or that cannot finish even alone",
    )
    add("--timezone", metavar="NAME", help="the zone of dates that name none, such as Europe/Oslo")
    add("--date-order", choices=DATE_ORDERS, help="how to read 01/02/2026, if no other date tells")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="the code page of a file not in Unicode, such as cp1250")


def read_instance(arguments: argparse.Namespace) -> Instance:
    """Read the instance as the options of ``add_instance`` say."""
    options = {each.name: getattr(arguments, each.name) for each in fields(Reading)}
    options["columns"] = _pairs(arguments.columns, "--column", "energy=El_kWh")
    defaults = _pairs(arguments.defaults, "--default", "min_usage=1.4")
    options["defaults"] = {field: _amount(text) for field, text in defaults.items()}
    if ignores_capacity(arguments.objective):  # so any will do
        options["defaults"].setdefault("capacity", 1.0)
    return load(arguments.instance, **options)


def _amount(text: str) -> float | str:
    """Return a number; or else the text, which may be a date or hold a unit."""
    with suppress(ValueError):
        return float(text)
    return text


def _pairs(given: list[str] | None, option: str, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for each in given or ():
        field, equals, text = each.partition("=")
        if not equals:
            raise SettingError(f"{option} {each!r} names no field; write it as in {example}")
        if pairs.setdefault(field.strip(), text) != text:
            raise SettingError(f"{option} gives {field!r} twice; remove one")
    return pairs
