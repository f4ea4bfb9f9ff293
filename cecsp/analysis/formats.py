"""A table as CSV, Markdown or LaTeX. Text from users' files stays plain text in each."""

import re
import unicodedata
from itertools import groupby
from typing import Any, Final, NamedTuple

import pandas as pd

from cecsp.analysis.tidying import one_line


class ColumnStyle(NamedTuple):
    """How a column is printed. Neighbours with the same `group` share a heading above theirs."""

    heading: str
    form: str = ""
    """Empty for a count, which in a pool of seeds is a mean and may have decimals."""
    group: str = ""


COLUMNS: Final = {
    "epsilon": ColumnStyle("ε", "{:g}"),
    "decided": ColumnStyle("Decided", "{:.1%}"),
    "on_its_word": ColumnStyle("On its word", "{:.1%}"),
    "seed": ColumnStyle("Seed", "{}"),
    **{
        count: ColumnStyle(count.capitalize())
        for count in ("solves", "feasible", "infeasible", "unknown", "error", "optimal")
    },
    **{count: ColumnStyle(count.capitalize()) for count in ("verified", "rejected", "disproved")},
    "by_windows": ColumnStyle("windows", group="Infeasible by"),
    "by_energetic": ColumnStyle("energetic", group="Infeasible by"),
    "by_flow": ColumnStyle("flow", group="Infeasible by"),
    "by_search": ColumnStyle("search", group="Infeasible by"),
    "claims_verified": ColumnStyle("verified", group="Claims"),
    "claims_unverified": ColumnStyle("unverified", group="Claims"),
    "mean_seconds": ColumnStyle("time (s)", "{:.3f}", "Mean"),
    "nodes": ColumnStyle("nodes", "{:,.0f}", "Mean"),
    "milps": ColumnStyle("MILPs", "{:,.1f}", "Mean"),
    "adjustments": ColumnStyle("adjustments", "{:,.0f}", "Mean"),
    "value": ColumnStyle("Value", "{:.8g}"),
    "bound": ColumnStyle("Bound", "{:.8g}"),
    "median_gap": ColumnStyle("median", "{:.2%}", "Gap"),
    "worst_gap": ColumnStyle("worst", "{:.2%}", "Gap"),
    "claimed_optimal": ColumnStyle("optimal", group="Claimed"),
    "claimed_median_gap": ColumnStyle("median gap", "{:.2%}", "Claimed"),
    "claimed_worst_gap": ColumnStyle("worst gap", "{:.2%}", "Claimed"),
    "improved_at": ColumnStyle("Last improved (s)", "{:.2f}"),
    "difference": ColumnStyle("Against theirs", "{:+.3%}"),
    "excess": ColumnStyle("Ours less theirs", "{:+z.2f}"),
    "proof_bytes": ColumnStyle("bytes", "{:,.0f}", "Total"),
    "solve_seconds": ColumnStyle("solving (s)", "{:.2f}", "Total"),
    "proof_seconds": ColumnStyle("proving (s)", "{:.2f}", "Total"),
    "check_seconds": ColumnStyle("checking (s)", "{:.2f}", "Total"),
    "speedup": ColumnStyle("Speed-up", "{:,.2f}"),
    "low": ColumnStyle("from", "{:,.2f}", "95% interval"),
    "high": ColumnStyle("to", "{:,.2f}", "95% interval"),
}
SPREADS: Final = {
    "decided": ["least_decided", "most_decided"],
    "mean_seconds": ["least_seconds", "most_seconds"],
}
"""The columns that hold a figure's range over the seeds. It is printed in that figure's cell."""

_BESIDE_CLAIMS: Final = {
    "optimal": ColumnStyle("optimal", group="Proved"),
    "median_gap": ColumnStyle("median gap", "{:.2%}", "Proved"),
    "worst_gap": ColumnStyle("worst gap", "{:.2%}", "Proved"),
}
"""How the proved figures are printed in a table that has claimed ones too."""

ABBREVIATIONS: Final = {
    "On its word": "Word",
    "verified": "ver.",
    "unverified": "unver.",
    "Feasible": "Feas.",
    "windows": "win.",
    "energetic": "ener.",
    "Unknown": "Unkn.",
    "Error": "Err.",
    "adjustments": "adjust.",
}
"""Headings in LaTeX, where a table must fit the page."""

_DASH: Final = "\N{EN DASH}"
MISSING: Final = _DASH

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
    _DASH: r"\textendash{}",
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


class Printed(NamedTuple):
    """A table whose cells have become text, for any markup to lay out."""

    columns: list[ColumnStyle]
    numeric: list[bool]
    rows: list[list[str]]

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The upper headings, each with the number of columns that it spans."""
        spans = groupby(column.group for column in self.columns)
        return [(group, len(list(members))) for group, members in spans]


def printed(table: pd.DataFrame) -> Printed:
    """Round the numbers, name the columns, and put each cell on one line."""
    styles = COLUMNS | _BESIDE_CLAIMS if "claimed_optimal" in table else COLUMNS
    spreads = {name: ends for name, ends in SPREADS.items() if {name, *ends} <= set(table)}
    names = [name for name in table if not any(name in ends for ends in spreads.values())]
    columns = [styles.get(name) or _plain_column(table[name]) for name in names]
    numeric = [pd.api.types.is_numeric_dtype(table[name]) for name in names]
    rows = [
        [
            _cell(row[name], column) + _range([row[end] for end in spreads.get(name, ())], column)
            for name, column in zip(names, columns, strict=True)
        ]
        for row in table.to_dict("records")
    ]
    return Printed(columns, numeric, rows)


def _range(ends: list[float], column: ColumnStyle) -> str:
    texts = [_cell(end, column) for end in ends if pd.notna(end)]
    return f" ({_DASH.join(texts)})" if texts else ""


def _plain_column(values: pd.Series) -> ColumnStyle:
    heading = str(values.name).replace("_", " ").capitalize()
    is_count = values.name == "tasks" or pd.api.types.is_integer_dtype(values)
    return ColumnStyle(heading, "{:,.0f}" if is_count else "{:,.2f}")


def _cell(value: Any, column: ColumnStyle) -> str:
    if isinstance(value, str):
        return one_line(value)
    if pd.isna(value) or value == float("inf"):
        return MISSING
    return column.form.format(value) if column.form else count_text(value)


def count_text(count: float) -> str:
    """Print a count, or a mean of counts. One that is not whole never looks so.

    >>> [count_text(count) for count in (1200, 7 / 3, 1 / 30, 4.99)]
    ['1,200', '2.3', '0.03', '4.99']
    """
    for decimals in range(1, 7):
        if round(count, decimals) != round(count):
            return f"{count:,.{decimals}f}"
    return f"{count:,.0f}"


def to_csv(table: pd.DataFrame) -> str:
    """Return the table unrounded. Text that a spreadsheet would run gets a leading apostrophe."""

    def defuse(value: Any) -> Any:
        is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if is_formula else value

    return table.astype(object).map(defuse).to_csv(index=False, lineterminator="\n")


def to_markdown(table: pd.DataFrame) -> str:
    """Return the table in GitHub's Markdown."""
    columns, numeric, rows = printed(table)
    lines = [
        [f"{column.group} {column.heading}".strip() for column in columns],
        ["---:" if right else "---" for right in numeric],
        *([re.sub(r"([\\`*_\[\]<>|&~$@:])", r"\\\1", cell) for cell in row] for row in rows),
    ]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def to_latex(table: pd.DataFrame) -> str:
    """Return a compact ``tabular`` that needs only the package booktabs."""
    text = printed(table)
    alignment = "".join("r" if right else "l" for right in text.numeric)
    lines = [r"{\footnotesize\setlength{\tabcolsep}{2.5pt}%"]
    lines += [rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}", r"\toprule"]
    if any(group for group, _ in text.groups):
        spans = []
        rules = ""
        done = 0
        for group, width in text.groups:
            spans.append(rf"\multicolumn{{{width}}}{{c}}{{{_latex_text(group)}}}")
            if group:
                rules += rf"\cmidrule(lr){{{done + 1}-{done + width}}}"
            done += width
        lines += [" & ".join(spans) + r" \\", rules]
    headings = [ABBREVIATIONS.get(column.heading, column.heading) for column in text.columns]
    lines += [_latex_row(headings), r"\midrule"]
    lines += [*map(_latex_row, text.rows), r"\bottomrule", r"\end{tabular}}", ""]
    return "\n".join(lines)


def _latex_row(cells: list[str]) -> str:
    return " & ".join(map(_latex_text, cells)) + r" \\"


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
