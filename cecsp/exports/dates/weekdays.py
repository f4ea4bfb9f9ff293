"""Days of the week, as a tariff names them: Mon-Fri, Sat & Sun, weekend, daily."""

import re
from functools import lru_cache
from typing import Final

from cecsp.parsing.text import tidy

NAMES: Final = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_GERMAN: Final = ("montag", "dienstag", "mittwoch", "donnerstag", "freitag", "samstag", "sonntag")
_OTHER_LANGUAGES: Final = (
    ("lundi", "mardi", "mercredi", "jeudi", "vendredi", "samedi", "dimanche"),
    ("lunes", "martes", "miércoles", "jueves", "viernes", "sábado", "domingo"),
    ("maandag", "dinsdag", "woensdag", "donderdag", "vrijdag", "zaterdag", "zondag"),
)
_NUMBERS: Final = {
    name.lower()[:length]: number
    for names in (NAMES, _GERMAN)
    for number, name in enumerate(names)
    for length in range(2, len(name) + 1)
} | {name: number for names in _OTHER_LANGUAGES for number, name in enumerate(names)}
_GROUPS: Final = {
    r"week ?days?|work(ing)? ?days?|business days?|werktage?|werkdagen|hverdager?": range(5),
    r"m-f|lun-(ven|vie)|ma-vr|semaine|hverdag|vardag(ar)?": range(5),
    r"week-?ends?|wochenende|fin de semana|helg|s-s|sam-dim|s[aá]b-dom|za-zo": range(5, 7),
    r"all|any|all (days|week)|every ?day|daily|täglich": range(7),
}
_IN_SENTENCE: Final = re.compile(
    r"\b(?:week ?days?|week-?ends?|werktage?|wochenende|[a-z]{2,9}(?: ?- ?| to )[a-z]{2,9})\b"
)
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
        listed = [_NUMBERS[word] for word in part.split() if word in _NUMBERS]
        if len(listed) == len(part.split()) > 1:
            days.update(listed)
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


def named_in(sentence: str) -> frozenset[int]:
    """Return the days of a group or a range, such as "weekend" or "Mon-Fri", within a sentence."""
    days = (read_weekdays(found) for found in _IN_SENTENCE.findall(tidy(sentence).lower()))
    return frozenset().union(*filter(None, days))
