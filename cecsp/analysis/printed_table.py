"""A table whose cells have become text: headings, rounding and bold, for any markup to lay out."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, Final, NamedTuple

import pandas as pd

from cecsp.analysis.bolding import best_columns
from cecsp.analysis.tidying import one_line
from cecsp.analysis.values import MET, primal_gap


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


def share_text(share: float) -> str:
    """Print a share as a percentage. One above 0 never looks like 0.

    >>> [share_text(share) for share in (0, 2e-7, 0.00034, 0.1234)]
    ['0%', '<0.001%', '0.034%', '12.34%']
    """
    if share < 1e-5:
        return "<0.001%" if share else "0%"
    return f"{share:.3%}" if share < 0.01 else f"{share:.2%}"


def p_text(p_value: float) -> str:
    """Print a p-value.

    >>> [p_text(p_value) for p_value in (1, 0.04996, 3e-9)]
    ['1', '0.04996', '<0.0001']
    """
    if p_value < 1e-4:
        return "<0.0001"
    return f"{p_value:.4g}" if round(p_value, 3) == 0.05 else f"{p_value:.2g}"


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
    "best": ColumnStyle("Best", "{:.7g}"),
    "published": ColumnStyle("Published", "{:.7g}"),
    "best_met": ColumnStyle("Best met"),
    "published_beaten": ColumnStyle("Published beaten"),
    "p_value": ColumnStyle("p (Holm)", p_text),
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

_PRIMAL: Final = {
    "mean_gap": ColumnStyle("gap", share_text, "Mean primal"),
    "primal_integral": ColumnStyle("integral", share_text, "Mean primal"),
}
"""Those of the table `values`. In a study, `mean_gap` is something else."""

_OF_A_RUN: Final = {
    "decided": ColumnStyle("decided"),
    "mean_seconds": ColumnStyle("seconds", _short_seconds),
    "nodes": ColumnStyle("nodes", _short_count),
    "proofs": ColumnStyle("proofs"),
    "claims_unverified": ColumnStyle("claims"),
    "refuted_extra": ColumnStyle("refuted", _short_count),
}
"""How a column such as "nodes: RUN" is printed, below the name of its run."""

DASH: Final = "\N{EN DASH}"
MISSING: Final = DASH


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
    if "primal_integral" in table:
        styles = styles | _PRIMAL
    if runs := run_columns(table):
        styles = styles | {run: ColumnStyle("value", "{:.7g}", one_line(run)) for run in runs}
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
        best |= {run for run in runs if primal_gap(row[run], row["best"]) <= MET}
        rows.append(cells)
        bold.append([name in best for name in names])
    return Printed(columns, numeric, rows, bold)


def run_columns(table: pd.DataFrame) -> list[str]:
    """Return the runs in the table `instances`. No other table has a column for each."""
    if "best" not in table:
        return []
    return [name for name in table.columns if name not in ("instance", "objective", *COLUMNS)]


def _range(ends: list[float], column: ColumnStyle) -> str:
    texts = [_cell(end, column) for end in ends if pd.notna(end)]
    return f" ({DASH.join(texts)})" if texts else ""


def run_of(name: object) -> str:
    """Return the run in a name such as "nodes: RUN", or else nothing."""
    kind, _, run = str(name).partition(": ")
    return run if kind in _OF_A_RUN else ""


def _other_column(values: pd.Series) -> ColumnStyle:
    if run := run_of(values.name):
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
