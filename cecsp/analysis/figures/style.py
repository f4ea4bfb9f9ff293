"""What all figures share: sizes for a journal page, colour-blind safe colours, plain text."""

import textwrap
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import cycle, product
from pathlib import Path
from typing import Any, Final

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from cecsp.analysis.meaning import is_milp, uses_tree
from cecsp.analysis.tidying import clipped, one_line

WIDTH: Final = 6.5  # inches: the text width of a one-column page
# The palette of Okabe and Ito.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY, BLACK = "#8C8C8C", "#222222"
TEST_COLOURS: Final = {"energetic": ORANGE, "flow": BLUE, "both": GREEN}
DASHES: Final = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)))
BAND: Final[dict[str, Any]] = {"alpha": 0.15, "linewidth": 0}
VIRTUAL_BEST: Final[dict[str, Any]] = {"color": GREY, "alpha": 0.5, "linewidth": 3.5, "zorder": 2}
LONGEST_LABEL: Final = 56
_LETTERS_THAT_FIT: Final = 24  # a longer label widens the figure
_INCHES_PER_LETTER: Final = 0.07

_RC: Final[Any] = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "legend.handlelength": 2.4,
    "figure.labelsize": 8.5,
    "figure.dpi": 150,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "text.usetex": False,
    "text.parse_math": False,  # a name may hold dollar signs
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in the common style. It also works as a decorator."""
    with matplotlib.rc_context(_RC):
        yield


@house_style()
def save_figure(figure: Figure, path: str | Path) -> None:
    """Write a PNG or a PDF that holds no date, so that equal figures give equal files."""
    metadata = {"CreationDate": None} if Path(path).suffix == ".pdf" else {"Software": None}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        figure.savefig(path, dpi=200, metadata=metadata)


def short_labels(runs: Iterable[str]) -> dict[str, str]:
    """Cut out the middle of each label that would crowd a figure. Fold it if it needs that part."""
    labels = {run: clipped(run, LONGEST_LABEL) for run in dict.fromkeys(runs)}
    uses = Counter(labels.values())
    return {
        run: label if uses[label] == 1 else textwrap.fill(one_line(run), LONGEST_LABEL)
        for run, label in labels.items()
    }


def width_beside(labels: Iterable[str]) -> float:
    """Return the width of a figure that has these labels beside its axes."""
    longest = max((len(line) for label in labels for line in label.split("\n")), default=0)
    return WIDTH + _INCHES_PER_LETTER * max(0, longest - _LETTERS_THAT_FIT)


def canvas(labels: Iterable[str]) -> tuple[Figure, Axes]:
    """Return a figure with room for a legend of these labels."""
    lines = [line for label in labels for line in label.split("\n")]
    figure = Figure(figsize=(width_beside(lines), max(3.2, 0.5 + 0.18 * len(lines))))
    return figure, figure.subplots()


def log_times(limits: Iterable[float]) -> np.ndarray:
    """Return the times at which to draw a history, up to the longest of these limits."""
    last = float(max(limits, default=1))
    return np.geomspace(min(0.01, last / 100), last, 300)


def log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis, whose limits are set, in plain numbers."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 50 else (1,), numticks=9))
    axis.set_major_formatter(FuncFormatter(lambda value, _: compact(value)))
    axis.set_minor_formatter(NullFormatter())


def compact(number: float) -> str:
    """Return a tick's label.

    >>> [compact(number) for number in (0.01, 100, 20_000, 1e6)]
    ['0.01', '100', '20k', '1M']
    """
    if number >= 1e6:
        return f"{number / 1e6:g}M"
    if number >= 1e3:
        return f"{number / 1e3:g}k"
    return f"{number:g}"


def add_legend(figure: Figure, entries: Mapping[str, Artist], **options: Any) -> None:
    """Put a legend beside the axes."""
    options = {"loc": "outside right upper", "alignment": "left"} | options
    figure.legend(list(entries.values()), list(entries), **options)


def line_styles(results: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Return a line style for each run: where it can, a colour per test and a dash per the rest."""
    runs = results.drop_duplicates("run")
    coloured = runs[~is_milp(runs)]
    variants = coloured.groupby("test").cumcount()
    is_known = (uses_tree(coloured) & coloured["test"].isin(list(TEST_COLOURS))).all()
    styles: dict[str, tuple[str, Any]]
    if coloured["test"].nunique() > 1 and variants.max() < len(DASHES) and is_known:
        styles = {
            run: (TEST_COLOURS[test], DASHES[variant])
            for run, test, variant in zip(coloured["run"], coloured["test"], variants, strict=True)
        }
    else:
        pairs = cycle((colour, dash) for dash, colour in product(DASHES, COLOURS))
        styles = dict(zip(coloured["run"], pairs, strict=False))
    baselines = runs.loc[is_milp(runs), "run"]
    styles |= {run: (BLACK, dash) for run, dash in zip(baselines, cycle(DASHES[2:] + DASHES[:2]))}
    return {run: {"color": colour, "linestyle": dash} for run, (colour, dash) in styles.items()}
