"""The cells that a worksheet's XML stores, and what it says about them."""

import math
import re
from collections.abc import Iterator
from typing import Any, Final
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser, fromstring

from openpyxl.utils.cell import column_index_from_string, get_column_letter

from cecsp.exports.cells.archive import is_set
from cecsp.exports.cells.number_formats import Meaning, iso_moment

_CHUNK_BYTES: Final = 4096
_ESCAPE: Final = re.compile("_x((?![Dd][89A-Fa-f])[0-9A-Fa-f]{4})_")  # but no surrogate


def shared_strings(xml: bytes) -> list[str]:
    """Return the texts to which the cells of all sheets refer by index."""
    return [_rich_text(item) for item in _children(xml, "{*}sst") if item.tag.endswith("}si")]


class Worksheet:
    """The first `limit` rows of a sheet that hold something.

    `rows` has their filled cells, by row and column. `uncalculated` names the formulas with no
    value. If the workbook is `stale`, which is to say that it asks to be calculated, a stored 0
    may be a placeholder for one.
    """

    def __init__(
        self, xml: bytes, limit: int, strings: list[str], meanings: dict[int, Meaning], stale: bool
    ) -> None:
        self.rows: dict[int, dict[int, Any]] = {}
        self.hidden_rows: list[int] = []
        self.uncalculated: list[str] = []
        self._strings = strings
        self._meanings = meanings
        self._stale = stale
        self._zeros: list[tuple[int, int, Element]] = []
        self._has_results = False

        outline = fromstring(_without_rows(xml))
        if not outline.tag.endswith("}worksheet"):
            raise ValueError("a sheet holds something other than a worksheet")
        namespace = outline.tag.removesuffix("worksheet")  # strict workbooks have their own
        self._value_tag, self._formula_tag = f"{namespace}v", f"{namespace}f"
        self._cell_tag = f"{namespace}c"
        self.merges = [
            merge.attrib["ref"] for merge in outline.iterfind("{*}mergeCells/{*}mergeCell")
        ]
        self._read_rows(xml, limit)
        for row, column, formula in self._zeros:
            text = self._doubt_formula(row, column, formula)
            if not self._has_results:  # which would show that someone calculated
                self.rows[row][column] = text

    def _read_rows(self, xml: bytes, limit: int) -> None:
        number = 0
        for row in _children(xml, "{*}worksheet/{*}sheetData"):
            if len(self.rows) >= limit:
                return
            previous, number = number, int(float(row.get("r", number + 1)))
            if number <= previous:
                raise ValueError(f"row {number} is out of order")
            if cells := self._cells(row, number):
                self.rows[number] = cells
                if is_set(row, "hidden") or row.get("ht") == "0":
                    self.hidden_rows.append(number)

    def _cells(self, row: Element, number: int) -> dict[int, Any]:
        cells = {}
        column = 0
        for cell in row.findall(self._cell_tag):
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_index_from_string(letters) if letters else column + 1
            value = self._value(cell)
            formula = cell.find(self._formula_tag)
            if formula is not None:
                if value is None:
                    value = self._doubt_formula(number, column, formula)
                elif self._stale and cell.findtext(self._value_tag) == "0":
                    self._zeros.append((number, column, formula))
                else:
                    self._has_results = True
            if value is not None and value != "":
                cells[column] = value
        return cells

    def _value(self, cell: Element) -> Any:
        """Return what a cell stores, or None, which is not the same as storing empty text."""
        kind = cell.get("t", "n")
        text = cell.findtext(self._value_tag)
        if kind == "inlineStr" and (inline := cell.find("{*}is")) is not None:
            return _rich_text(inline)
        if not text:
            return text if kind == "str" else None
        if kind == "n":
            number = int(text) if text.lstrip("-").isdigit() else float(text)
            if not math.isfinite(number):  # some programs store NaN for a missing value
                return text
            meaning = self._meanings.get(int(cell.get("s") or 0))
            return meaning(number) if meaning else number
        if kind == "s":
            if not 0 <= int(text) < len(self._strings):
                raise ValueError(f"it has no shared string {text}")
            return self._strings[int(text)]
        if kind == "b":
            return text == "true" or (text != "false" and int(text) != 0)
        return iso_moment(text) if kind == "d" else _plain_text(text)

    def _doubt_formula(self, row: int, column: int, formula: Element) -> str:
        """Add the formula to the `uncalculated`, and return its text."""
        address = f"{get_column_letter(column)}{row}"
        is_array = formula.get("t") == "array"
        self.uncalculated.append(formula.get("ref", address) if is_array else address)
        return f"={formula.text or ''}".strip()


def _without_rows(xml: bytes) -> bytes:
    """Cut out the rows, so that the merges after them are known without parsing them all."""
    opening = re.search(rb"<((?:\w+:)?sheetData)\s*>", xml)
    if opening is None:
        return xml
    return xml[: opening.end()] + xml[xml.rfind(b"</" + opening[1]) :]


def _children(xml: bytes, path: str) -> Iterator[Element]:
    """Yield the children of the element at a path, holding only a few of them at a time.

    This is faster than `iterparse`, which reports every element within them too.
    """
    builder = TreeBuilder()
    document = builder.start("document", {})  # through which the unfinished tree can be reached
    parser = XMLParser(target=builder)
    for start in range(0, len(xml), _CHUNK_BYTES):
        parser.feed(xml[start : start + _CHUNK_BYTES])
        if (parent := document.find(path)) is not None:
            yield from parent[:-1]  # the last may be unfinished
            del parent[:-1]
    parser.close()
    yield from document.iterfind(f"{path}/*")


def _rich_text(item: Element) -> str:
    """Join the runs of a text, without its phonetic hints."""
    pieces = []
    for child in item:
        if child.tag.endswith("}t"):
            pieces.append(child.text or "")
        elif child.tag.endswith("}r"):
            pieces.append(child.findtext("{*}t", ""))
    return _plain_text("".join(pieces))


def _plain_text(text: str) -> str:
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text).strip()
