"""Users' text made fit for a cell, a legend or a terminal. It may be a program's raw output."""

import re
from typing import Final

# The sequences with which a program colours its output, or sets the terminal's title.
_ESCAPES: Final = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)")


def one_line(text: str) -> str:
    r"""Drop terminal escapes, and put a space for any other character that does not print.

    >>> one_line("\x1b[31mred\x1b[0m\nnext")
    'red next'
    """
    return "".join(letter if letter.isprintable() else " " for letter in _ESCAPES.sub("", text))


def clipped(text: str, longest: int) -> str:
    """Return the text on one line, with its middle cut out if it is longer than that."""
    line = one_line(text)
    half = longest // 2
    return line if len(line) <= longest else f"{line[:half]}…{line[1 - half :]}"
