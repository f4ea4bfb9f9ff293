"""The files of a run: ``results.csv`` and ``run.json``, each written whole or not at all."""

import csv
import io
import json
import os
from codecs import BOM_BE, BOM_LE
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from itertools import pairwise
from pathlib import Path
from typing import Any, Final

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cecsp.harness.entries import Entry
from cecsp.model.errors import InstanceError
from cecsp.model.result import Mark, Result, Statistics, Status, gap_between
from cecsp.model.tolerances import OPTIMAL
from cecsp.plugins.plugin import COLUMNS as PLUGIN_COLUMNS
from cecsp.proofs.proving import Attempt
from cecsp.settings import CHOICES, Settings

FORMAT: Final = 1
RESULTS: Final = "results.csv"
PENDING: Final = "results.pending.csv"
"""Takes the place of `RESULTS` while another program, such as Excel, holds that open."""

RECORD: Final = "run.json"

MAY_BE_EMPTY: Final = ("value", "bound", "gap", "improved_at")
HISTORIES: Final = ("gap_history", "value_history")
"""Each holds marks ``seconds:figure``, with spaces between them."""

COLUMNS: Final[dict[str, Any]] = {
    "instance": str,
    "family": str,
    "tasks": int,
    **{each.name: each.type for each in fields(Settings) if each.name != "gap"},
    "status": str,
    "proved_by": str,
    "seconds": float,
    "cpu_seconds": float,
    **{each.name: each.type for each in fields(Statistics)},
    "instance_hash": str,
    "message": str,
    **dict.fromkeys(MAY_BE_EMPTY, float),
    "optimal": bool,
    "gap_history": str,
    "proof": str,
    "proof_bytes": int,
    "proof_seconds": float,
    "check_seconds": float,
    **dict.fromkeys(PLUGIN_COLUMNS, str),
    "bound_by": str,
    "gap_limit": float,  # the setting `gap`, since that column holds the gap that was reached
    "value_history": str,
    "taken_from": str,
}

OPTIONAL: Final = {
    **{each.name: "0" for each in fields(Statistics) if each.name not in ("nodes", "lps")},
    **dict.fromkeys(("cpu_seconds", "proof_bytes", "proof_seconds", "check_seconds"), "0"),
    **dict.fromkeys((*MAY_BE_EMPTY, "optimal", *HISTORIES, "proof"), ""),
    **dict.fromkeys((*PLUGIN_COLUMNS, "bound_by", "taken_from"), ""),
    "objective": "none",
    "gap_limit": str(OPTIMAL),
}
"""The columns that a row or an older run may lack, and what they hold then."""

FORMULA_STARTS: Final = ("=", "+", "-", "@", "\t", "\r", "'")
"""Text that starts with one of these is stored after an apostrophe, lest a spreadsheet run it."""


def write_atomically(path: Path, text: str) -> None:
    """Replace the file in one step. The folder's lock keeps the temporary name private."""
    partial = path.with_name(".partial")
    partial.write_text(text, "utf-8", "backslashreplace", newline="")
    partial.replace(path)


def to_row(
    entry: Entry, settings: Settings, result: Result, cpu_seconds: float = 0.0
) -> dict[str, Any]:
    """Return a row of ``results.csv``. An unreadable file has 0 tasks and no hash."""
    return {
        "instance": entry.name,
        "family": entry.instance and entry.instance.family,
        "tasks": len(entry.instance.tasks) if entry.instance else 0,
        **asdict(settings),
        "gap_limit": settings.gap,
        "status": result.status.value,
        "proved_by": result.proved_by,
        "seconds": result.seconds,
        "cpu_seconds": cpu_seconds,
        **asdict(result.statistics),
        "instance_hash": entry.hash,
        "message": result.message,
        "bound_by": result.bound_by,
        **{column: getattr(result, column) for column in (*MAY_BE_EMPTY, "optimal")},
        "gap_history": " ".join(
            f"{seconds:.3g}:{gap:.3g}"
            for seconds, value, bound in result.history
            if (gap := gap_between(value, bound, result.gap_scale)) is not None
        ),
        "value_history": " ".join(
            f"{mark.seconds:.6g}:{mark.value:.12g}"
            for before, mark in pairwise([Mark(0.0, None, None), *result.history])
            if mark.value != before.value
        ),
    }


def read_marks(history: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the seconds and the figures in one of the `HISTORIES`."""
    numbers = np.array(history.replace(":", " ").split(), dtype=float)
    if len(numbers) != 2 * history.count(":"):
        raise ValueError("a mark is not of the form seconds:figure")
    return numbers[::2], numbers[1::2]


def proof_columns(attempt: Attempt) -> dict[str, Any]:
    """Return what a row says of its proof."""
    return {
        "proof": attempt.outcome,
        "proof_bytes": len(attempt.text or ""),
        "proof_seconds": attempt.seconds,
        "check_seconds": attempt.check_seconds,
    }


def is_starved(seconds: Any, cpu_seconds: Any) -> Any:
    """Tell whether a solve, or each of many, lacked a core for a fair part of its time."""
    return (cpu_seconds > 0) & (cpu_seconds < 0.8 * seconds) & (cpu_seconds < seconds - 0.1)


def starved(results: pd.DataFrame) -> pd.Series:
    """Mark the starved solves. Runs that did not record CPU time have none.

    Nor has anyone else's method, which may have good reasons to wait.
    """
    return is_starved(results["seconds"], results.get("cpu_seconds", 0.0)) & is_ours(results)


def idle(results: pd.DataFrame) -> pd.Series:
    """Mark the solves of other people's methods that either waited or were starved."""
    return is_starved(results["seconds"], results.get("cpu_seconds", 0.0)) & ~is_ours(results)


def is_ours(results: pd.DataFrame) -> pd.Series:
    """Mark the rows of our own searches, whatever name or hooks the user gave them."""
    methods = results.get("method", pd.Series("", results.index)).fillna("")
    return methods.isin(["", *CHOICES["search"]])


def write_results(folder: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    """Write ``results.csv``, with times to the microsecond."""

    def cell(column: str, value: Any) -> Any:
        if isinstance(value, str) and value.startswith(FORMULA_STARTS):
            return f"'{value}"
        is_time = isinstance(value, float) and ("seconds" in column or column == "improved_at")
        return round(value, 6) if is_time else value

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    writer.writerows(
        [cell(column, row.get(column, OPTIONAL.get(column, 0))) for column in COLUMNS]
        for row in rows
    )
    try:
        write_atomically(folder / RESULTS, text.getvalue())
    except PermissionError:
        write_atomically(folder / PENDING, text.getvalue())
    else:
        (folder / PENDING).unlink(missing_ok=True)


def write_record(folder: Path, record: Mapping[str, Any]) -> None:
    """Write ``run.json``."""
    text = json.dumps({"format": FORMAT, **record}, indent=1, ensure_ascii=False)
    write_atomically(folder / RECORD, text + "\n")


def read_record(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the content of a run's ``run.json``, which is empty if there is none."""
    path = Path(folder) / RECORD
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
        is_newer = record["format"] > FORMAT
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (ValueError, KeyError, TypeError):
        raise InstanceError(f"{path} is not the record of a run; restore or delete it") from None
    if is_newer:
        raise InstanceError(
            f"{path} has format {record['format']}, and this cecsp reads {FORMAT}; upgrade cecsp"
        )
    return record


def config_of(record: Mapping[str, Any]) -> dict[str, Any]:
    """Return a run's config. That of an older release may name no objective, gap or plugin."""
    defaults = {"objective": "none", "gap": OPTIMAL, **dict.fromkeys(PLUGIN_COLUMNS, "")}
    return {**defaults, **record.get("config", {})}


def runs_in(path: Path) -> list[Path]:
    """Return the folders of the runs in this folder, at any depth."""
    if not path.exists():
        raise InstanceError(f"{path} does not exist; give the folder of a run")
    if path.name == RESULTS and path.is_file():
        return [path.parent]
    found = sorted(table.parent for table in path.rglob(RESULTS))
    if not found:
        raise InstanceError(f"{path} holds no {RESULTS}; give the folder of a run, or of several")
    return found


def read_results(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Return the rows of a run. Text stays text, even ``007`` or ``NA``, and none is ``""``."""
    path = Path(folder) / RESULTS
    if not path.is_file():
        raise InstanceError(f"{folder} has no {RESULTS}; give the folder of a run")
    read_record(folder)
    try:
        pending = path.with_name(PENDING)
        header, *rows = _cells(pending if pending.is_file() else path)
        return _table(header, rows)
    except (ValueError, csv.Error) as error:
        raise InstanceError(f"{path}: {error}; repeat the run's command to rewrite it") from None


def _cells(path: Path) -> list[list[str]]:
    """Split the file, which a spreadsheet may have saved again."""
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data.startswith((BOM_LE, BOM_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError("it is not UTF-8 text") from None
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    return [row for row in rows if "".join(row).strip()] or [[]]


def _table(header: list[str], rows: list[list[str]]) -> pd.DataFrame:
    header = [name.strip().lower() for name in header]
    if missing := [column for column in COLUMNS if column not in (*header, *OPTIONAL)]:
        raise ValueError(f"the first line lacks the column {missing[0]!r}")
    values = []
    for number, row in enumerate(rows, start=2):
        if len(row) != len(header):
            raise ValueError(f"row {number} has {len(row)} cells, not {len(header)}")
        cells = OPTIONAL | dict(zip(header, row, strict=True))
        values.append([_value(column, cells[column], number) for column in COLUMNS])
    return pd.DataFrame(values, columns=list(COLUMNS))


def _value(column: str, cell: str, row: int) -> Any:
    try:
        if column == "status":
            return Status(cell).value
        if column == "optimal":
            return {"true": True, "false": False, "": False}[cell.lower()]
        if column in MAY_BE_EMPTY:
            return float(cell or "nan")
        if column in HISTORIES:
            read_marks(cell)
            return cell
        if COLUMNS[column] is str:
            return cell.removeprefix("'")
        number = COLUMNS[column](cell.removesuffix(".0"))
        if column == "seed" or 0 <= number < float("inf"):
            return number
    except (ValueError, KeyError):
        pass
    raise ValueError(f"row {row} has the {column} {cell!r}, which no run writes")
