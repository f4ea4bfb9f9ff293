"""Other people's values: reading their table, and setting them beside our rows."""

import math
import os
import unicodedata
from pathlib import Path
from typing import Final

import numpy as np
import pandas as pd

from cecsp.analysis.runs import labelled
from cecsp.analysis.values import is_better
from cecsp.exports import open_workbook
from cecsp.harness.config import bundled
from cecsp.harness.store import FORMULA_STARTS
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields
from cecsp.parsing.numbers import NumberReader, is_number
from cecsp.parsing.sheet import Sheet, read_sheet
from cecsp.parsing.text import as_text, is_workbook, located, notice, read_bytes, unreadable

_SPELLINGS: Final = {
    "instance": ("instance",),
    "best": ("best", "bestknown"),
    "optimal": ("optimal",),
}
_REQUIRED: Final = ("instance", "best")
_ANSWERS: Final = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
_MAX_ROWS: Final = 1_000_000
_NAMED: Final = 3  # in a warning


def read_best_known(table: str | os.PathLike[str]) -> pd.DataFrame:
    """Return `instance`, `best` and `optimal`, from a file or from a table that we ship by name."""
    path = Path(table)
    shipped = bundled("data") / "published" / f"{path.name}.csv"
    if not path.exists() and path.parent == Path() and shipped.exists():
        path = shipped
    with located(path):
        return _read_rows(_sheet(path))


def _sheet(path: Path) -> Sheet:
    data = read_bytes(path)
    if not is_workbook(data):
        return read_sheet(as_text(data, None), _SPELLINGS, _MAX_ROWS, len(_REQUIRED))
    book = open_workbook(data)
    for title in book.visible:
        rows = [
            (f"row {row}", list(map(_text, cells))) for row, cells in book.lines(title, _MAX_ROWS)
        ]
        for place, (_, header) in enumerate(rows):
            if fields.count_known(header, _SPELLINGS) >= len(_REQUIRED):
                if len(book.visible) > 1:
                    notice(f"only the sheet {title!r} was read")
                return Sheet(
                    header, [(row, cells + [""] * len(header)) for row, cells in rows[place + 1 :]]
                )
    raise InstanceError(f"no sheet has the columns {' and '.join(_REQUIRED)}; name them so")


def _text(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell).strip()
    text = str(cell).removesuffix(".0")
    return f"{text}0" if text[-4:-3] == "." and text[-3:].isdigit() else text  # never thousands


def _read_rows(sheet: Sheet) -> pd.DataFrame:
    columns = fields.match(sheet.header, _SPELLINGS, _REQUIRED, "column")
    numbers = NumberReader((cells[columns["best"]] for _, cells in sheet.rows), *sheet.decimal_mark)
    found: dict[str, tuple[float, bool]] = {}
    places: dict[str, str] = {}
    for place, cells in sheet.rows:
        row = {field: cells[column] for field, column in columns.items()}
        if fields.is_missing(row["best"]):  # nobody has a value
            continue
        with located(place):
            name = _name(row["instance"])
            entry = _best(row["best"], numbers), _is_optimal(row.get("optimal", ""))
            if found.setdefault(name, entry) != entry:
                raise InstanceError(f"{name!r} is given otherwise in {places[name]}; remove one")
        places[name] = place
    if not found:
        raise InstanceError("there is no value in the column best; give one for each instance")
    rows = [(name, *entry) for name, entry in found.items()]
    return pd.DataFrame(rows, columns=list(_SPELLINGS))


def _name(cell: str) -> str:
    if not cell:
        raise unreadable(cell, "instance", "its name")
    is_defused = cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS)  # as in our tables
    return _normal(cell[1:] if is_defused else cell)


def _normal(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _best(cell: str, numbers: NumberReader) -> float:
    value = numbers.read(cell, "best") if is_number(cell) else math.nan
    if not math.isfinite(value):
        raise unreadable(cell, "best", "a finite number")
    return value


def _is_optimal(cell: str) -> bool:
    if fields.is_missing(cell):
        return False
    if cell.casefold() not in _ANSWERS:
        raise unreadable(cell, "optimal", "yes or no")
    return _ANSWERS[cell.casefold()]


def with_published(results: pd.DataFrame, best_known: pd.DataFrame) -> pd.DataFrame:
    """Add the columns `published` and `published_optimal` to the solves under an objective."""
    results = labelled(results)
    objectives = sorted(set(results["objective"]) - {"none"})
    if len(objectives) != 1:
        raise InstanceError(
            "best known values are those of one objective, and the runs have "
            f"{' and '.join(objectives) or 'none'}; give runs of one, such as objective=completion"
        )
    by_name = best_known.set_index("instance").drop(index=_ambiguous(results), errors="ignore")
    names = results["instance"].map(_normal).where(results["objective"] != "none")
    return results.assign(
        published=names.map(by_name["best"]).astype(float),
        published_optimal=names.isin(by_name.index[by_name["optimal"]]),
    )


def _ambiguous(results: pd.DataFrame) -> list[str]:
    """Return the names that stand for several instances, as in a sweep over the capacity."""
    rows = results[(results["objective"] != "none") & (results["instance_hash"] != "")]
    contents = rows["instance_hash"].groupby(rows["instance"].map(_normal)).nunique()
    return list(contents.index[contents > 1])


def unmatched(results: pd.DataFrame, best_known: pd.DataFrame) -> list[str]:
    """Return a warning on each kind of name whose value is not used."""
    names = best_known["instance"]
    kinds = {
        "match no instance of the runs": names[~names.isin(results["instance"].map(_normal))],
        "stand for different instances in different runs": names[names.isin(_ambiguous(results))],
    }
    return [
        f"{len(some)} of the {len(names)} names of the best known values {cause}, and are not "
        f"used: {', '.join(map(repr, some[:_NAMED]))}{', …' if len(some) > _NAMED else ''}."
        for cause, some in kinds.items()
        if len(some)
    ]


def contradictions(results: pd.DataFrame) -> pd.DataFrame:
    """Return the solves that cannot be true beside a published value, or the value beside them."""
    rows = results[results["published"].notna()]
    findings = {
        "a value below the published optimum": (
            rows["published_optimal"] & is_better(rows["value"], rows["published"])
        ),
        "a bound above the published value": is_better(rows["published"], rows["bound"]),
        "infeasible, but a value is published": rows["status"] == "infeasible",
    }
    rows = rows.assign(finding=np.select(list(findings.values()), list(findings), ""))
    columns = ["instance", "run", "finding", "published", "value", "bound"]
    return rows.loc[rows["finding"] != "", columns]
