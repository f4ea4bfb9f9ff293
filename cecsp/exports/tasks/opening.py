"""Finding the table of tasks in a workbook's bytes, in text, in a JSON value or in a DataFrame."""

from typing import Any, Final

from cecsp.exports.cells import records
from cecsp.exports.framing import sources
from cecsp.exports.framing.wanted import NoTableError
from cecsp.exports.table.account import Understanding
from cecsp.exports.table.reading import Reading
from cecsp.exports.tasks import task_table
from cecsp.exports.tasks.task_headers import KNOWN, spellings, wanted_tasks
from cecsp.model.instance import NUMBER_FIELDS
from cecsp.parsing import fields
from cecsp.parsing.sheet import find_header

_FEWEST_KNOWN_COLUMNS: Final = 3


def read_tasks(content: Any, name: str, reading: Reading, needs_capacity: bool) -> Understanding:
    """Build an instance without its series."""
    table = sources.from_content(content, reading.sheet, "--sheet", wanted_tasks(reading))
    return task_table.build(sources.filtered(table, reading.where), name, reading, needs_capacity)


def read_frame(frame: Any, name: str, reading: Reading) -> Understanding:
    """Likewise. Without a column of names, an index that is named or holds text gives them."""
    has_names = fields.count_known(frame.columns, {"name": KNOWN["name"]})
    gives_names = not has_names and (frame.index.name or frame.index.inferred_type == "string")
    table = sources.from_frame(frame, "name" if gives_names else None)
    return task_table.build(sources.filtered(table, reading.where), name, reading)


def has_header(text: str, reading: Reading | None) -> bool:
    """Tell whether a row has our own names, or with a `reading` the usual or the named ones."""
    return bool(find_header(text, spellings(reading) if reading else KNOWN))


def is_tasks(content: Any, reading: Reading) -> bool:
    """Tell whether some table has the headers of tasks. A schedule has a name too, so not that."""
    usual = {field: each for field, each in spellings(reading).items() if field in NUMBER_FIELDS}
    if isinstance(content, str):
        return bool(find_header(content, KNOWN) or find_header(content, usual))
    headers = [[*found.entries[0]] for found in records.lists_in(content).values()]
    if isinstance(content, bytes):
        try:
            table = sources.from_content(content, reading.sheet, "--sheet", wanted_tasks(reading))
        except NoTableError:
            return False
        headers = [[name for column in table.columns for name in column.names]]
    return any(fields.count_known(each, usual) >= _FEWEST_KNOWN_COLUMNS for each in headers)
