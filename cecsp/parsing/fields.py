"""Which field a column's header or a JSON key stands for."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Final
from unicodedata import combining, normalize

from cecsp.model.errors import InstanceError
from cecsp.model.values import as_python

Spellings = Mapping[str, Sequence[str]]
"""Each field, with its accepted labels in lower case and without spaces or punctuation."""

TASK: Final[Spellings] = {
    "name": ("name", "taskname", "jobname", "task", "job", "id"),
    "release": ("release", "releasetime", "releasedate", "r", "ri"),
    "deadline": ("deadline", "d", "di"),
    "energy": ("energy", "w", "wi", "e"),  # where E is the energy, w is a weight
    "min_usage": ("minusage", "minimumusage", "bmin", "bimin"),
    "max_usage": ("maxusage", "maximumusage", "bmax", "bimax"),
    "efficiency": ("efficiency", "f", "fi"),
}
_LIKE_PAUSE: Final = re.compile(
    r"(is|can|may|allow(s|ed)?)?(be)?"
    r"(paus(e[sd]?|ing|e?able)|(preempt|interrupt)(ed|ive|ions?|[ai]ble)?)(allowed)?"
)

TOTALS: Final = (
    *("total", "totals", "grandtotal", "sum", "summe", "gesamt", "gesamtsumme", "somme"),
    *("totaal", "totale", "totalt", "summa"),
)
UNIT_WORDS: Final = {
    *("unit", "units", "uom", "einheit", "enhet", "enhed", "eenheid", "unite", "unidad"),
    *("unita", "yksikko", "unitofmeasure"),
}
ZONE_WORDS: Final = {"timezone", "zeitzone", "tz"}

_MISSING: Final = ("", "-", "\u2013", "na", "n/a", "#n/a", "n/e", "nan", "null", "none")
_UNIT: Final = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_CAMEL_HUMP: Final = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_CURVE: Final = re.compile(  # two points or more, since one alone may be a time of day
    r"\d ?: ?\d[\d.,]*+[\s;]++[\d.,]++ ?: ?\d"  # 1:3 3:7
    r"|\d\s*[)\]][\s,;]*+[(\[]\s*[\d.]++[\s,;]++\d"  # [1, 3], [3, 7]
)


def plain(label: object) -> str:
    """Return the label without its unit, letter case, spaces and punctuation.

    >>> plain(" Max usage (kW)")
    'maxusage'
    """
    return re.sub(r"[\W_]", "", _UNIT.sub("", normalize("NFKC", str(label)))).casefold()


def unit(label: object) -> str:
    """Return what stands in brackets at the end of the label."""
    found = _UNIT.search(normalize("NFKC", str(label)))
    return found[1].strip() if found else ""


def without_unit(label: object) -> str:
    """Return the label without the brackets at its end."""
    return _UNIT.sub("", normalize("NFKC", str(label))).strip()


def words(label: object) -> list[str]:
    """Return the words of a label, in lower case and without accents.

    >>> words("Date de Début"), words("UTCTransactionStart")
    (['date', 'de', 'debut'], ['utc', 'transaction', 'start'])
    """
    text = "".join(each for each in normalize("NFKD", str(label)) if not combining(each))
    return re.findall(r"[^\W\d_]+", _CAMEL_HUMP.sub(" ", text).casefold())


def count_known(labels: Iterable[object], spellings: Spellings) -> int:
    """Return how many different fields the labels stand for."""
    present = set(map(plain, labels))
    return sum(not present.isdisjoint(accepted) for accepted in spellings.values())


def find(labels: Sequence[object], spellings: Spellings, kind: str) -> dict[str, int]:
    """Return the position of each field that is among the labels. `kind` is "column" or "field"."""
    plains = [plain(label) for label in labels]
    positions = {}
    for field, accepted in spellings.items():
        found = [at for each in accepted for at, label in enumerate(plains) if label == each]
        # An "id" beside a "name" is harmless. Two candidates for a number are not.
        if len(found) > 1 and (field != "name" or plains[found[0]] == plains[found[1]]):
            raise InstanceError(
                f"the {kind}s {labels[found[0]]!r} and {labels[found[1]]!r} both give {field}; "
                "remove or rename one"
            )
        if found:
            positions[field] = found[0]
    return positions


def match(
    labels: Sequence[object], spellings: Spellings, required: Collection[str], kind: str
) -> dict[str, int]:
    """Return each field's position, as `find` does, and insist on the required ones.

    Unknown labels are ignored, unless one looks like a misspelling of a field that is absent.
    """
    positions = find(labels, spellings, kind)
    unknown = {plain(each): each for at, each in enumerate(labels) if at not in positions.values()}
    for field in spellings:
        if field in positions:
            continue
        if near := get_close_matches(plain(field), unknown, 1, 0.7 if field in required else 0.85):
            raise InstanceError(
                f"the {kind} {field} is missing; is {unknown[near[0]]!r} a misspelling? Rename it"
            )
        if field in required:
            raise InstanceError(f"the {kind} {field} is missing; add it")
    return positions


def resembles_may_pause(label: object) -> bool:
    """Tell whether the label is a misspelling of may_pause, or another word for it.

    >>> [resembles_may_pause(each) for each in ("may_puase", "Preemptive", "max_usage")]
    [True, True, False]
    """
    text = plain(label)
    return bool(_LIKE_PAUSE.fullmatch(text) or get_close_matches("maypause", [text], 1, 0.85))


def resembles_penalties(label: object) -> bool:
    """Tell whether the label is penalties, or a misspelling of it, or its singular.

    >>> [resembles_penalties(each) for each in ("Penalty (EUR)", "penalites", "panels")]
    [True, True, False]
    """
    return bool(get_close_matches(plain(label), ["penalties", "penalty"], 1, 0.85))


def is_blank(cell: object) -> bool:
    """Tell whether the cell is empty."""
    return isinstance(cell, str) and not cell.strip()


def is_missing(cell: object) -> bool:
    """Tell whether the cell is empty, or says so, as "NA" does."""
    return isinstance(cell, str) and cell.strip().casefold() in _MISSING


def is_curve(value: object) -> bool:
    """Tell whether the value is a list of pairs, as an efficiency function is, or spells one."""
    value = as_python(value)
    if isinstance(value, str):
        return not any(map(str.isalpha, value)) and bool(_CURVE.search(value))
    if not isinstance(value, list | tuple) or not value:
        return False
    return all(
        isinstance(point, list | tuple) and len(point) == 2 for point in map(as_python, value)
    )
