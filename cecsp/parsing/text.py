"""The one place where a file's bytes become text."""

import json
import re
import reprlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Final
from unicodedata import normalize

from cecsp.model.errors import InstanceError

MAX_BYTES: Final = 100_000_000

_MARKED: Final = ("utf-8-sig", "utf-16", "utf-32")  # a byte-order mark beats the user's word
_WORKBOOKS: Final = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DASHES: Final = dict.fromkeys((0x2010, 0x2011, 0x2012, 0x2013, 0x2014, 0x2212), "-")
_GARBLED: Final = re.compile(r"[\xa1-\xff\u0152-\u02dc\u2013-\u203a]{3}|\\x[89]")  # as Windows-1252
_PLACES: Final[ContextVar[str]] = ContextVar("places", default="")


class ReadingWarning(UserWarning):
    """A file was read in the likelier of two ways, or something was converted or left out."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put the place in front of the message of any `InstanceError`, and of any `notice`."""
    token = _PLACES.set(f"{_PLACES.get()}{place}: ")
    try:
        yield
    except InstanceError as error:
        is_garbled = _GARBLED.search(str(error)) and "--encoding" not in str(error)
        hint = "\nIf words look wrong, add an --encoding such as cp1250" if is_garbled else ""
        raise InstanceError(f"{place}: {error}{hint}") from None
    finally:
        _PLACES.reset(token)


def notice(message: str) -> None:
    """Tell the user how the file was read."""
    warnings.warn(_PLACES.get() + message, ReadingWarning, stacklevel=2)


def unreadable(cell: object, field: str, wanted: str) -> InstanceError:
    """Return the error for a cell that does not hold what is `wanted`."""
    if isinstance(cell, str) and cell.startswith("="):
        return InstanceError(
            f"{field} is the formula {reprlib.repr(cell)}, which has no stored value; "
            "open and save the file in a spreadsheet"
        )
    shown = "missing" if isinstance(cell, str) and not cell else reprlib.repr(cell)
    return InstanceError(f"{field} is {shown}; give {wanted}")


def tidy(text: str) -> str:
    """Return a cell's text with plain digits, dashes and single spaces."""
    if not text.isascii():
        text = normalize("NFKC", text).translate(_DASHES)
    return " ".join(text.split()).removesuffix(" Uhr")


def is_workbook(data: bytes) -> bool:
    """Tell whether a file begins as ``.xlsx`` files do."""
    return data.startswith(_WORKBOOKS[0])


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return the file's text, with every kind of line end made a newline."""
    return as_text(read_bytes(path), encoding)


def read_bytes(path: Path) -> bytes:
    """Return the file's content."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)  # a pipe has no size to ask for
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InstanceError(f"cannot be read ({cause}); check the path") from None
    if len(data) > MAX_BYTES:
        raise InstanceError(f"the file is larger than the limit of {MAX_BYTES // 10**6} MB")
    return data


def as_text(data: bytes, encoding: str | None) -> str:
    """Return a file's content as `read_text` does."""
    if data.startswith(_WORKBOOKS):
        raise InstanceError("cannot read such a workbook or archive; save it as .xlsx or CSV")
    text = _decode(data, encoding).lstrip("\ufeff").rstrip("\x1a")  # DOS's end of file
    if "\0" in text:
        raise InstanceError("this is not a text file; save it as UTF-8 text")
    if not text.strip():
        raise InstanceError("the file is empty; save it again")
    return re.sub(r"\r{0,2}\n|\r", "\n", text) if "\r" in text else text


def _decode(data: bytes, encoding: str | None) -> str:
    detected = json.detect_encoding(data)  # by a mark, or by the zeros in the first letter
    codec = encoding if encoding and detected not in _MARKED else detected
    try:
        return data.decode(codec)
    except LookupError:
        raise InstanceError(f"unknown encoding {codec!r}; give one such as cp1250") from None
    except UnicodeError as error:
        if encoding or codec != "utf-8" or b"\0" in data:
            raise InstanceError(
                f"is truncated or not {codec} text ({error}); save it again, as UTF-8 text"
            ) from None
    # No code page can be told from another, but all agree on digits and ASCII letters.
    notice("this is not UTF-8, and was read as Windows-1252; if names look wrong, give --encoding")
    return data.decode("cp1252", errors="backslashreplace")
