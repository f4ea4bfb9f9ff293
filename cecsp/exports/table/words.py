"""What the words of a header say about its column, for tasks and series alike."""

import re
from typing import Final

from cecsp.exports.table.columns import Column

STARTS: Final = ("arrival", "arrive", "start", "begin", "plugin", "connect", "connection", "from")
ENDS: Final = ("departure", "depart", "end", "stop", "plugout", "unplug", "disconnect", "due", "to")

# Within a header, wherever they stand. They only ever choose among columns of the right kind.
_START: Final = re.compile(
    r"start|begin|arriv|plugin|(?<!dis)connect|release|ankunft|debut|demarrage|inicio|inizio"
    r"|aankomst"
)
_END: Final = re.compile(
    r"^end|(?<!week)end(e|ed|ing|s|sat|time|date|utc|local)?$|stop|until|depart|plugout|unplug"
    r"|disconnect|deadline|abfahrt|vertrek|^(valid|date|time)to$"
    r"|^(eind|slutt?|loppu)(tijd|datum|tid|dato|aika)"
)
# Short words count only as the first or the last of a header.
_FROM: Final = {"from", "von", "ab", "van", "fra", "desde", "in"}
_TO: Final = {"to", "bis", "tot", "til", "till", "hasta", "out", "due", "he"}
_END_WORDS: Final = {
    *("end", "ending", "ends", "ende", "fin", "fine", "fim", "einde", "eind", "slut", "slutt"),
    *("loppu", "koniec"),
}


def says_start(column: Column) -> bool:
    """Tell whether the header marks its times as starts, and not as ends."""
    return _marks(column) == (True, False)


def says_end(column: Column) -> bool:
    """Tell whether the header marks its times as ends, and not as starts."""
    return _marks(column) == (False, True)


def _marks(column: Column) -> tuple[bool, bool]:
    """Tell whether the header has a word for a start, and whether it has one for an end."""
    words = [word for word in column.words if word not in ("utc", "local", "cet")]
    outer = {*words[:1], *words[-1:]}
    start = _START.search("".join(column.words)) or outer & _FROM
    end = any(map(_END.search, column.plains)) or _END_WORDS.intersection(words) or outer & _TO
    return bool(start), bool(end)
