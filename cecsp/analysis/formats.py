"""A table as CSV, Markdown or LaTeX. Text from users' files stays plain text in each."""

import re
import textwrap
import unicodedata
from itertools import groupby
from typing import Any, Final

import pandas as pd

from cecsp.analysis.printed_table import DASH, Printed, printed, run_columns, run_of

ABBREVIATIONS: Final = {
    "Instances": "Inst.",
    "decided": "dec.",
    "seconds": "sec.",
    "proofs": "inf.",
    "refuted": "ref.",
    "On its word": "Word",
    "verified": "ver.",
    "unverified": "unver.",
    "Feasible": "Feas.",
    "windows": "win.",
    "energetic": "ener.",
    "Best met": "Met",
    "Published beaten": "Beaten",
    "Unknown": "Unkn.",
    "Error": "Err.",
    "adjustments": "adjust.",
}
"""Headings in LaTeX, where a table must fit the page."""

_COLUMNS_OF_RUNS: Final = 12  # so many fit a portrait page, beside the tasks and the instances
_LONGEST_GROUP: Final = 18  # the letters that fit above four of them
_COLUMNS_OF_VALUES: Final = 3  # likewise, beside an instance's name, its best and a published value
_LONGEST_ABOVE_ONE: Final = 11
_ROWS: Final = 50  # so many fit a page

_LATEX: Final = {
    **{letter: rf"\{letter}" for letter in "&%$#_{}"},
    **{letter: f"{{{letter}}}" for letter in "[*'"},  # options of \\, or half of a ligature
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "ε": r"$\varepsilon$",
    "…": r"\dots{}",
    DASH: r"\textendash{}",
    **{letter: letter for letter in "ßæÆøØœŒłŁ"},
}
# The accents that pdflatex sets on any letter, without a package.
_ACCENTS: Final = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def to_csv(table: pd.DataFrame) -> str:
    """Return the table unrounded. Text that a spreadsheet would run gets a leading apostrophe."""

    def defuse(value: Any) -> Any:
        is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if is_formula else value

    return table.astype(object).map(defuse).to_csv(index=False, lineterminator="\n")


def to_markdown(table: pd.DataFrame) -> str:
    """Return the table in GitHub's Markdown."""
    columns, numeric, rows, _ = printed(table)
    lines = [
        [_markdown_text(f"{column.group} {column.heading}".strip()) for column in columns],
        ["---:" if right else "---" for right in numeric],
        *([_markdown_text(cell) for cell in row] for row in rows),
    ]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$@:])", r"\\\1", text)


def to_latex(table: pd.DataFrame) -> str:
    """Return a compact ``tabular`` that needs only the package booktabs.

    Rows or runs that would pass the edge of a portrait page go into another one below it.
    """
    whole = printed(table)
    tabulars = []
    for first in range(0, max(len(table), 1), _ROWS):
        rows = slice(first, first + _ROWS)
        text = whole._replace(rows=whole.rows[rows], bold=whole.bold[rows])
        if any(map(run_of, table)):
            for block in _blocks(text, _COLUMNS_OF_RUNS):
                of_runs = sum(bool(column.group) for column in block.columns)
                is_full = of_runs > _COLUMNS_OF_RUNS - 4  # there is no room for another run
                tabulars.append(_tabular(block, 2 if is_full else 3, is_spread=is_full))
        elif run_columns(table):
            tabulars += [_tabular(block, 2.5) for block in _blocks(text, _COLUMNS_OF_VALUES)]
        else:
            tabulars.append(_tabular(text, padding=2.5))
    return "\\par\\medskip\\noindent\n".join(tabulars)


def _blocks(text: Printed, most: int) -> list[Printed]:
    """Split the runs into tables of at most so many columns, beside those that belong to no run."""
    keys: list[int] = []
    blocks: list[list[int]] = [[]]
    for run, members in groupby(range(len(text.columns)), lambda place: text.columns[place].group):
        places = list(members)
        if not run:
            keys += places
        elif len(blocks[-1]) + len(places) <= most:
            blocks[-1] += places
        else:
            blocks.append(places)
    return [text.only(keys + block) for block in blocks]


def _tabular(text: Printed, padding: float, is_spread: bool = False) -> str:
    """`is_spread` shares out among the columns what they leave of the line."""
    alignment = "".join("r" if right else "l" for right in text.numeric)
    begin, end = r"\begin{tabular}{@{}", r"\end{tabular}"
    if is_spread:
        begin = r"\noindent\begin{tabular*}{\linewidth}{@{\extracolsep{\fill}}"
        end = r"\end{tabular*}"
    lines = [rf"{{\footnotesize\setlength{{\tabcolsep}}{{{padding}pt}}%"]
    lines += [begin + alignment + "@{}}", r"\toprule"]
    if any(group for group, _ in text.groups):
        spans = []
        rules = ""
        done = 0
        for group, width in text.groups:
            spans.append(rf"\multicolumn{{{width}}}{{c}}{{{_latex_group(group, width)}}}")
            if group:
                rules += rf"\cmidrule(lr){{{done + 1}-{done + width}}}"
            done += width
        lines += [" & ".join(spans) + r" \\", rules]
    headings = [ABBREVIATIONS.get(column.heading, column.heading) for column in text.columns]
    lines += [_latex_row(headings, [False] * len(headings)), r"\midrule"]
    lines += [*map(_latex_row, text.rows, text.bold), r"\bottomrule", end + "}", ""]
    return "\n".join(lines)


def _latex_group(group: str, columns: int) -> str:
    """Break a long heading into lines, lest it widen its columns."""
    longest = _LONGEST_GROUP if columns > 1 else _LONGEST_ABOVE_ONE
    if len(group) <= longest:
        return _latex_text(group)
    lines = r"\\".join(map(_latex_text, textwrap.wrap(group, longest)))
    return rf"\begin{{tabular}}[b]{{@{{}}c@{{}}}}{lines}\end{{tabular}}"


def _latex_row(cells: list[str], bold: list[bool]) -> str:
    texts = [
        rf"\textbf{{{text}}}" if is_bold else text
        for text, is_bold in zip(map(_latex_text, cells), bold, strict=True)
    ]
    return " & ".join(texts) + r" \\"


def _latex_text(text: str) -> str:
    escaped = "".join(map(_latex_letter, unicodedata.normalize("NFC", text)))
    return re.sub("-(?=-)", "-{}", escaped)


def _latex_letter(letter: str) -> str:
    if letter in _LATEX or letter.isascii():
        return _LATEX.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[}}U+{ord(letter):04X}]"  # pdflatex would stop at it
