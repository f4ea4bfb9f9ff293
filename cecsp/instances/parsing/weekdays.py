"""Days of the week, as a tariff names them: Mon-Fri, Sat & Sun, weekend, daily."""

import re
from functools import lru_cache
from typing import Final

from cecsp.instances.parsing.text import tidy

NAMES: Final = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_GERMAN: Final = ("montag", "dienstag", "mittwoch", "donnerstag", "freitag", "samstag", "sonntag")
_NUMBERS: Final = {
    name.lower()[:length]: number
    for names in (NAMES, _GERMAN)
    for number, name in enumerate(names)
    for length in range(2, len(name) + 1)
}
_GROUPS: Final = {
    r"week ?days?|work(ing)? ?days?|business days?|werktage?": range(5),
    r"week-?ends?|wochenende": range(5, 7),
    r"all|any|all (days|week)|every ?day|daily|täglich": range(7),
}
_THROUGH: Final = re.compile(r" ?- ?| (?:to|through|bis) ")


@lru_cache(maxsize=256)
def read_weekdays(text: str) -> frozenset[int] | None:
    """Return the days that the text names, with Monday as 0, or nothing if it is something else.

    >>> sorted(read_weekdays("Sat-Mon, Wed"))
    [0, 2, 5, 6]
    """
    days: set[int] = set()
    for part in re.split(r" ?[,;/&+] ?| and | und ", tidy(text).lower().replace(".", "")):
        group = next((each for words, each in _GROUPS.items() if re.fullmatch(words, part)), None)
        if group:
            days.update(group)
            continue
        ends = [
            _NUMBERS.get(word.removesuffix("s"), _NUMBERS.get(word))
            for word in _THROUGH.split(part)
        ]
        first, last = ends[0], ends[-1]
        if first is None or last is None or len(ends) > 2:
            return None
        days.update((first + later) % 7 for later in range((last - first) % 7 + 1))
    return frozenset(days)
