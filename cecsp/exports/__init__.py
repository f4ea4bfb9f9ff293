"""People's tables, as other programs export them. Other packages import from here alone.

Every table takes the same path:

1. `cells/`: the cells of delimited text, a workbook, JSON records or a DataFrame.
2. `framing/`: the header, and the rows that belong to the table. It begins in `sources.py`.
3. `table/`: each column with its kind and what the file says of it.
4. `tasks/`, `series/`: which column gives which field, and then the tasks or a series.

What the user or the file states beats any guess. A guess that changes values needs evidence in the
file, and a `notice` says what else the file could mean. Without evidence the file is refused, with
every option that may settle it. Where none can, the user hands over a DataFrame.
"""

from cecsp.exports.cells.records import lists_in
from cecsp.exports.framing.sources import open_workbook
from cecsp.exports.series.attaching import attach, file_of, read_series
from cecsp.exports.series.placing import shown
from cecsp.exports.table.account import STAND_IN_CAPACITY, Account, Understanding
from cecsp.exports.table.columns import option
from cecsp.exports.table.faults import quote_some
from cecsp.exports.table.reading import DATE_ORDERS, SERIES, TASK_COLUMNS, Reading
from cecsp.exports.tasks.opening import has_header, is_tasks, read_frame, read_tasks

__all__ = [
    "DATE_ORDERS",
    "SERIES",
    "STAND_IN_CAPACITY",
    "TASK_COLUMNS",
    "Account",
    "Reading",
    "Understanding",
    "attach",
    "file_of",
    "has_header",
    "is_tasks",
    "lists_in",
    "open_workbook",
    "option",
    "quote_some",
    "read_frame",
    "read_series",
    "read_tasks",
    "shown",
]
