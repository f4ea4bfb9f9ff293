"""What the commands that read instances share."""

import argparse
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from cecsp.exports import DATE_ORDERS, Reading
from cecsp.instances.files import read_for
from cecsp.model.errors import SettingError
from cecsp.model.instance import Instance


def add_instance(parser: argparse.ArgumentParser, metavar: str) -> None:
    """Add the instance's path, and the options that say how to read it."""
    parser.add_argument(
        "instance",
        metavar=metavar,
        type=Path,
        help="an instance: JSON, a table (.csv, .tsv, .xlsx), LAAS text or a Utrecht folder",
    )
    add_reading(parser, "reading the instance")


def add_reading(parser: argparse.ArgumentParser, title: str) -> None:
    """Add a flag for each option of `load`, as a group with this title."""
    add = parser.add_argument_group(title).add_argument
    add(
        "--capacity",
        metavar="B",
        type=_amount,
        help="the capacity, in place of the file's own; for a table, it may have a unit: 150kW",
    )
    add("--base-load", metavar="FILE", help="a table of times and what others use then")
    add("--generation", metavar="FILE", help="a table of times and what is taken off the base load")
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
        help="a field that the table lacks or leaves empty, such as min_usage=1.4 or may_pause=yes",
    )
    add(
        "--where",
        metavar="HEADER=TEXT",
        action="append",
        help="keep the rows whose cell begins with this text, in each table that has the header; "
        "repeat it for each header",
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


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of `load` that the flags of ``add_reading`` stand for."""
    options = {each.name: getattr(arguments, each.name) for each in fields(Reading)}
    options["columns"] = _pairs(arguments.columns, "--column", "field", "energy=El_kWh")
    defaults = _pairs(arguments.defaults, "--default", "field", "min_usage=1.4")
    options["defaults"] = {field: _amount(text) for field, text in defaults.items()}
    options["where"] = _pairs(arguments.where, "--where", "header", "Register=Import")
    return options


def read_instance(arguments: argparse.Namespace) -> Instance:
    """Read the instance as the options of ``add_instance`` say."""
    reading = Reading(**reading_options(arguments))
    return read_for(arguments.objective, arguments.instance, reading)


def _amount(text: str) -> float | str:
    """Return a number; or else the text, which may be a date or hold a unit."""
    with suppress(ValueError):
        return int(text)  # as Hydra reads a key, since 1 and 1.0 give a run different names
    with suppress(ValueError):
        return float(text)
    return text


def _pairs(given: list[str] | None, option: str, noun: str, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for each in given or ():
        name, equals, text = each.partition("=")
        if not equals:
            raise SettingError(f"{option} {each!r} names no {noun}; write it as in {example}")
        if pairs.setdefault(name.strip(), text) != text:
            raise SettingError(f"{option} gives {name!r} twice; remove one")
    return pairs
