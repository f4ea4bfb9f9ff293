"""The cells of an Excel workbook."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import datetime
from itertools import islice
from typing import Any

from cecsp.instances.parsing.sheet import MAX_TITLE_ROWS, NoTableError, Row, is_content
from cecsp.instances.parsing.text import notice
from cecsp.model.errors import InstanceError


def is_workbook(data: bytes) -> bool:
    """Tell whether a file begins as ``.xlsx`` files do."""
    return data.startswith(b"PK\x03\x04")


def read_rows(
    data: bytes, sheet: object, fits: Callable[[list[Row]], bool], limit: int, how: str
) -> list[Row]:
    """Return the rows of the named sheet, or of the only one whose top `fits`.

    `how` tells the user how to name a sheet.
    """
    import openpyxl

    try:
        with (
            warnings.catch_warnings(action="ignore"),  # about styles, which we do not read
            closing(openpyxl.load_workbook(io.BytesIO(data), True, data_only=True)) as book,
        ):
            pages = {page.title: page for page in book.worksheets}
            if sheet is None:
                tops = {
                    title: list(islice(_rows(page), MAX_TITLE_ROWS + 3))
                    for title, page in pages.items()
                    if page.sheet_state == "visible"
                }
                filled = [title for title, top in tops.items() if top]
                fitting = [title for title in filled if fits(tops[title])]
                chosen = fitting or filled
            else:
                wanted = str(sheet).strip().casefold()
                chosen = [title for title in pages if title.strip().casefold() == wanted]
                filled = fitting = chosen
            rows = list(islice(_rows(pages[chosen[0]]), limit)) if len(chosen) == 1 else []
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise
        raise InstanceError(
            f"this is a damaged workbook, or another kind of archive ({error}); "
            "save it as .xlsx, or save the sheet as CSV"
        ) from None
    if sheet is None and not chosen:
        raise NoTableError("the workbook is empty; save it again")
    if len(chosen) != 1:
        cause = "several sheets may be meant" if chosen else f"there is no sheet {sheet!r}"
        kind = InstanceError if fitting else NoTableError
        raise kind(f"{cause}; choose one of {', '.join(map(repr, pages))} with {how}")
    if len(filled) > 1:
        notice(f"read the sheet {chosen[0]!r}; choose another with {how}")
    return rows


def _rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # some programs state a wrong size
    for number, values in enumerate(page.iter_rows(values_only=True), 1):
        cells = [_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        if is_content(cells):
            yield f"row {number}", cells


def _cell(value: Any) -> Any:
    if isinstance(value, datetime) and value.year == 1900 and value.month == 1:
        return value - datetime(1899, 12, 31)  # a clock time of 24:00 or later
    return "" if value is None else value.strip() if isinstance(value, str) else value
