"""Numbers as people type them, with a decimal point or comma, and perhaps grouped digits.

Only a number like ``1,250`` or ``1.250`` can be read in two ways. The file's other numbers
decide; failing those, the mark that is usual for the kind of file does.
"""

import re
from collections.abc import Iterable
from typing import Final

from cecsp.model.errors import InstanceError
from cecsp.parsing.text import notice, unreadable

_OTHER: Final = {".": ",", ",": "."}
_AMBIGUOUS: Final = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN: Final = re.compile(r"-?(0\.\d+|\d+(\.(\d\d?|\d{4,}))?)", re.ASCII)  # never ambiguous
_SPACERS: Final = " '\u2019\xa0\u202f"  # these group digits beside either mark
_SPELLINGS: Final = {  # for each decimal mark
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{other}{_SPACERS}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d+)?"
    )
    for mark, other in _OTHER.items()
}
_TO_PLAIN: Final = {
    mark: str.maketrans(mark, ".", other + _SPACERS) for mark, other in _OTHER.items()
}
_TO_SHAPE: Final = str.maketrans("23456789", "11111111")  # the marks depend only on the zeros
_TO_ASCII: Final = {0x2212: "-"} | {0xFEE0 + code: chr(code) for code in range(33, 127)}  # wide


def _tidy(text: str) -> str:
    return text.strip() if text.isascii() else text.translate(_TO_ASCII).strip()


def _possible_marks(text: str) -> list[str]:
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]


def is_number(text: str) -> bool:
    """Tell whether the text is a number, with either decimal mark."""
    return bool(_PLAIN.fullmatch(text) or _possible_marks(_tidy(text)))


class NumberReader:
    """Reads the numbers of one file.

    `usual` is the decimal mark to expect. Unless that is `certain`, relying on it is a warning.
    `decimal_mark` is the one that the numbers show, or else the usual one, and its certainty.

    >>> NumberReader(["1,250", "0,5"]).read("1,250", "energy")
    1.25
    """

    def __init__(self, texts: Iterable[str], usual: str = ".", certain: bool = True) -> None:
        shapes = {text.translate(_TO_SHAPE) for text in set(texts)}  # far fewer than the texts
        possible = (_possible_marks(_tidy(shape)) for shape in shapes)
        self._shown = {marks[0] for marks in possible if len(marks) == 1}
        self.decimal_mark = (min(self._shown), True) if len(self._shown) == 1 else (usual, certain)
        self._warned = False

    def read(self, text: str, field: str) -> float:
        """Return the number, or raise `InstanceError` with the field's name."""
        if _PLAIN.fullmatch(text):
            return float(text)
        text = _tidy(text)
        if ambiguous := _AMBIGUOUS.fullmatch(text):
            mark = self._decide(text, ambiguous[1], field)
        elif marks := _possible_marks(text):
            mark = marks[0]
        else:
            raise unreadable(text, field, "a finite number" if text else "a number")
        return float(text.translate(_TO_PLAIN[mark]))

    def _decide(self, text: str, written: str, field: str) -> str:
        """Return the decimal mark by which to read an ambiguous number."""
        mark, is_certain = self.decimal_mark
        whole = text.replace(written, "")
        fix = f"write {whole} or {text}0"
        if len(self._shown) > 1 or (written != mark and not self._shown):
            raise InstanceError(
                f"{field} {text} is ambiguous: {written!r} may mark decimals or thousands; {fix}"
            )
        if (written != mark or not is_certain) and not self._warned:
            self._warned = True
            reading = "a decimal fraction" if written == mark else whole
            notice(
                f"{field} {text} was read as {reading}, like others of its kind; to be sure, {fix}"
            )
        return mark
