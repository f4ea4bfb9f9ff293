"""A table as CSV, Markdown or LaTeX. Text from users' files stays plain text in each."""

import re
import textwrap
import unicodedata
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, Final, NamedTuple

import pandas as pd

from cecsp.analysis.bolding import best_columns
from cecsp.analysis.tidying import one_line


class ColumnStyle(NamedTuple):
    """How a column is printed. Neighbours with the same `group` share a heading above theirs."""

    heading: str
    form: str | Callable[[float], str] = ""
    """Empty for a count, which in a pool of seeds is a mean and may have decimals."""
    group: str = ""


def _short_seconds(seconds: float) -> str:
    """Print three digits, but none below a millisecond.

    >>> [_short_seconds(seconds) for seconds in (0.0216, 2.697, 9.999, 3600)]
    ['0.022', '2.70', '10.0', '3600']
    """
    decimals = sum(float(f"{seconds:.3g}") < limit for limit in (1, 10, 100))
    return f"{seconds:.{decimals}f}"


def _short_count(count: float) -> str:
    """Print a mean count in about five characters.

    >>> [_short_count(count) for count in (0, 0.031, 18.4, 3342, 52770, 999_999, 1_234_567)]
    ['0', '0.031', '18', '3,342', '52.8k', '1M', '1.23M']
    """
    rounded = float(f"{count:.3g}")
    if rounded >= 1e6:
        return f"{rounded / 1e6:g}M"
    if rounded >= 1e4:
        return f"{rounded / 1e3:g}k"
    return f"{count:,.0f}" if count >= 10 else f"{count:.2g}"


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

_OF_A_RUN: Final = {
    "decided": ColumnStyle("decided"),
    "mean_seconds": ColumnStyle("seconds", _short_seconds),
    "nodes": ColumnStyle("nodes", _short_count),
    "proofs": ColumnStyle("proofs"),
    "claims_unverified": ColumnStyle("claims"),
    "refuted_extra": ColumnStyle("refuted", _short_count),
}
"""How a column such as "nodes: RUN" is printed, below the name of its run."""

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
    "Unknown": "Unkn.",
    "Error": "Err.",
    "adjustments": "adjust.",
}
"""Headings in LaTeX, where a table must fit the page."""

_COLUMNS_OF_RUNS: Final = 12  # so many fit a portrait page, beside the tasks and the instances
_LONGEST_GROUP: Final = 18  # the letters that fit above four of them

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
    bold: list[list[bool]]

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The upper headings, each with the number of columns that it spans."""
        spans = groupby(column.group for column in self.columns)
        return [(group, len(list(members))) for group, members in spans]

    def only(self, places: Sequence[int]) -> "Printed":
        """Return the columns at these places."""

        def pick(cells: list[Any]) -> list[Any]:
            return [cells[place] for place in places]

        rows, bold = list(map(pick, self.rows)), list(map(pick, self.bold))
        return Printed(pick(self.columns), pick(self.numeric), rows, bold)


def printed(table: pd.DataFrame) -> Printed:
    """Round the numbers, name the columns, and put each cell on one line."""
    styles = COLUMNS | _BESIDE_CLAIMS if "claimed_optimal" in table else COLUMNS
    spreads = {name: ends for name, ends in SPREADS.items() if {name, *ends} <= set(table)}
    names = [name for name in table if not any(name in ends for ends in spreads.values())]
    columns = [styles.get(name) or _other_column(table[name]) for name in names]
    numeric = [pd.api.types.is_numeric_dtype(table[name]) for name in names]
    rows, bold = [], []
    for row in table.to_dict("records"):
        cells = [
            _cell(row[name], column) + _range([row[end] for end in spreads.get(name, ())], column)
            for name, column in zip(names, columns, strict=True)
        ]
        best = best_columns(row, dict(zip(names, cells, strict=True)))
        rows.append(cells)
        bold.append([name in best for name in names])
    return Printed(columns, numeric, rows, bold)


def _range(ends: list[float], column: ColumnStyle) -> str:
    texts = [_cell(end, column) for end in ends if pd.notna(end)]
    return f" ({_DASH.join(texts)})" if texts else ""


def _run_of(name: object) -> str:
    """Return the run in a name such as "nodes: RUN", or else nothing."""
    kind, _, run = str(name).partition(": ")
    return run if kind in _OF_A_RUN else ""


def _other_column(values: pd.Series) -> ColumnStyle:
    if run := _run_of(values.name):
        kind = str(values.name).removesuffix(f": {run}")
        return _OF_A_RUN[kind]._replace(group=one_line(run))
    heading = str(values.name).replace("_", " ").capitalize()
    is_count = values.name == "tasks" or pd.api.types.is_integer_dtype(values)
    return ColumnStyle(heading, "{:,.0f}" if is_count else "{:,.2f}")


def _cell(value: Any, column: ColumnStyle) -> str:
    if isinstance(value, str):
        return one_line(value)
    if pd.isna(value) or value == float("inf"):
        return MISSING
    if callable(column.form):
        return column.form(value)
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

    Runs whose columns would pass the edge of a portrait page go into another one below it.
    """
    text = printed(table)
    if not any(map(_run_of, table)):
        return _tabular(text, padding=2.5)
    keys: list[int] = []
    blocks: list[list[int]] = [[]]
    for run, members in groupby(range(len(text.columns)), lambda place: text.columns[place].group):
        places = list(members)
        if not run:
            keys += places
        elif len(blocks[-1]) + len(places) <= _COLUMNS_OF_RUNS:
            blocks[-1] += places
        else:
            blocks.append(places)
    tabulars = []
    for block in blocks:
        is_full = len(block) > _COLUMNS_OF_RUNS - 4  # there is no room for another run
        tabulars.append(_tabular(text.only(keys + block), 2 if is_full else 3, is_spread=is_full))
    return "\\par\\medskip\\noindent\n".join(tabulars)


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
            spans.append(rf"\multicolumn{{{width}}}{{c}}{{{_latex_group(group)}}}")
            if group:
                rules += rf"\cmidrule(lr){{{done + 1}-{done + width}}}"
            done += width
        lines += [" & ".join(spans) + r" \\", rules]
    headings = [ABBREVIATIONS.get(column.heading, column.heading) for column in text.columns]
    lines += [_latex_row(headings, [False] * len(headings)), r"\midrule"]
    lines += [*map(_latex_row, text.rows, text.bold), r"\bottomrule", end + "}", ""]
    return "\n".join(lines)


def _latex_group(group: str) -> str:
    """Break a long heading into lines, lest it widen its columns."""
    if len(group) <= _LONGEST_GROUP:
        return _latex_text(group)
    lines = r"\\".join(map(_latex_text, textwrap.wrap(group, _LONGEST_GROUP)))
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
