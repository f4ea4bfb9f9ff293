import io
import re
import shutil
import subprocess

import pandas as pd
import pytest

from cecsp.analysis import formats, tables
from cecsp.analysis.loading import load_runs
from cecsp.analysis.printed_table import printed
from cecsp.analysis.report import write_report
from cecsp.analysis.seeds import pooled
from tests.analysis.made_up import AWKWARD_NAMES, frame, row, theirs, write_run
from tests.support import ROOT

PUBLISHED = sorted((ROOT / "results" / "reference" / "tests").glob("paper-*"))


def compared(**runs):
    rows = [each | {"run": run} for run, own in runs.items() for each in own]
    return tables.comparison(frame(*rows))


def bold(**runs):
    """Return the columns that are bold in the row for all."""
    table = compared(**runs)
    marks = printed(table).bold[-1]
    return {name for name, is_bold in zip(table, marks, strict=True) if is_bold}


def test_each_size_has_a_row_and_each_run_its_columns():
    table = compared(
        z=[
            row("c", "unknown", 3.0, tasks=100, nodes=600),
            row("a", seconds=0.3, tasks=9, nodes=10),
            row("b", "infeasible", 0.8, tasks=9, nodes=20, proved_by="flow"),
        ],
        a=[
            theirs("a", seconds=0.0, tasks=9),
            theirs("b", "infeasible", 0.0, tasks=9, proof="verified"),
            theirs("c", "infeasible", 0.7, tasks=100),
        ],
    )
    expected = {
        "instances": [2, 1, 3],
        "decided: z": [2, 0, 2],
        "mean_seconds: z": [0.5, 10, (0.4 * 0.9 * 10.1) ** (1 / 3) - 0.1],
        "nodes: z": [15, 600, 210],
        "proofs: z": [1, 0, 1],
        "decided: a": [2, 1, 3],
        "mean_seconds: a": [0, 0.7, 0.1],
        "nodes: a": [float("nan")] * 3,
        "proofs: a": [1, 0, 1],
        "claims_unverified: a": [0, 1, 1],
    }
    read = pd.read_csv(io.StringIO(formats.to_csv(table)), index_col="tasks")
    assert list(read.index) == ["9", "100", "all"]
    assert list(read) == list(expected)
    for name, values in expected.items():
        assert list(read[name]) == pytest.approx(values, nan_ok=True), name


def test_only_readable_instances_that_every_run_has_count():
    unreadable = row("bad", "error", tasks=0, instance_hash="")
    table = compared(one=[row("a"), row("b", tasks=20), unreadable], two=[row("a"), unreadable])
    assert table[["tasks", "instances", "decided: one"]].to_numpy().tolist() == [
        [10, 1, 1],
        ["all", 1, 1],
    ]
    assert compared(one=[row("a")], two=[row("b")]).empty
    assert compared(one=[unreadable]).empty


def test_a_pool_counts_each_instance_once():
    rows = [row("a", "infeasible", seed=seed, nodes=10 * seed) for seed in range(3)]
    rows += [row("b", "unknown" if seed else "feasible", seed=seed, nodes=0) for seed in range(3)]
    total = tables.comparison(pooled(frame(*rows))).iloc[-1]
    names = [f"{kind}: guided, both, 3 seeds" for kind in ("decided", "nodes", "proofs")]
    assert list(total[["instances", *names]]) == pytest.approx([2, 4 / 3, 5, 1])


def test_only_a_run_with_an_extra_test_shows_what_that_refuted():
    cut = {"extra_test": "mine.py:cut"}
    table = compared(
        plain=[row("a"), row("b")],
        cut=[row("a", refuted_extra=7, **cut), row("b", **cut)],
        idle=[row("a", **cut), row("b", **cut)],
    )
    assert table.filter(like="refuted").iloc[-1].to_dict() == {
        "refuted_extra: cut": 3.5,
        "refuted_extra: idle": 0,
    }


def test_figures_that_print_alike_tie_and_a_tie_of_all_is_not_bold():
    assert bold(
        x=[row("a", seconds=2.001, nodes=1_231_000)],
        y=[row("a", seconds=2.004, nodes=1_234_000)],
        z=[row("a", seconds=2.01, nodes=1_236_000)],
    ) == {"mean_seconds: x", "mean_seconds: y", "nodes: x", "nodes: y"}
    assert bold(alone=[row("a", "infeasible")]) == set()


def test_few_nodes_are_no_merit_in_a_run_that_timed_out_or_reports_none():
    proved = [row("a", "infeasible", nodes=50)]
    merits = {"decided: x", "mean_seconds: x", "proofs: x"}
    assert bold(x=proved, y=[row("a", "unknown", nodes=5)]) == merits
    assert bold(x=proved, y=[theirs("a", "unknown")]) == merits
    assert bold(x=proved, y=[row("a", "unknown", nodes=500)]) == {*merits, "nodes: x"}


def test_an_unverified_claim_wins_nothing():
    ours = [row("a", "unknown", nodes=50)]
    assert bold(x=ours, y=[theirs("a", "infeasible", nodes=1)]) == set()
    verified = bold(x=ours, y=[theirs("a", "infeasible", nodes=1, proof="verified")])
    assert verified == {"decided: y", "mean_seconds: y", "nodes: y", "proofs: y"}


def test_giving_up_sooner_is_not_faster():
    hasty = [row("a", "unknown", time_limit=1.0)]
    assert bold(x=hasty, y=[row("a", seconds=5.0)]) == {"decided: y", "mean_seconds: y"}


def test_the_report_has_it_with_the_same_cells_bold_in_latex_and_html(tmp_path):
    write_run(tmp_path / "runs/one", row("a", seconds=0.25, nodes=40_000, test="flow"))
    write_run(tmp_path / "runs/two", row("a", seconds=4.0, nodes=12_345))
    write_report(tmp_path / "runs", out=tmp_path)
    latex = (tmp_path / "tables/comparison.tex").read_text("utf-8")
    assert r"all & 1 & 1 & \textbf{0.250} & 40k & 0 & 1 & 4.00 & \textbf{12.3k} & 0 \\" in latex
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.findall("<b>(.*?)</b>", page) == ["0.250", "12.3k"] * 2


def test_labels_stay_plain_text_in_markdown():
    table = compared(**{name: [row("a")] for name in AWKWARD_NAMES})
    heading = re.sub(r"\\.", "", formats.to_markdown(table).splitlines()[0])
    assert heading.count("|") == len(table.columns) + 1
    assert not set(heading) & set("<[*`$")


def wide_runs(labels, **columns):
    """Return pools with long figures, each of which is the best in some row."""
    rows = []
    for place, label in enumerate(labels):
        for size in range(3):
            is_best = size == place
            for number in range(120):
                status = "infeasible" if number % 10 == 0 else "feasible"
                for seed in range(3):
                    own = {"run": label, "seed": seed, "seed_share": 1 / 3, "tasks": 1000 + size}
                    own |= {"nodes": 1_234_567 if is_best else 23_456_789, **columns}
                    gave_up = not is_best and number == seed == 0
                    seconds = 0.123 if is_best else 0.456
                    name = f"{size}-{number}"
                    rows.append(row(name, "unknown" if gave_up else status, seconds, **own))
    return frame(*rows)


LONG_LABELS = ["paper, energetic", "paper, both + time_tabling, ε=0.1, 3 seeds", "long_name" * 4]
EXTRA = {"extra_test": "mine.py:cut", "refuted_extra": 1_234_567, "proved_by": "claim"}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
@pytest.mark.parametrize("paper", ["a4paper", "letterpaper"])
@pytest.mark.parametrize(
    ("results", "tabulars"),
    [
        (lambda: load_runs(*PUBLISHED), 1),
        (lambda: wide_runs(LONG_LABELS), 1),
        (lambda: wide_runs(LONG_LABELS, **EXTRA), 2),
        (lambda: frame(*(row("a", run=name) for name in AWKWARD_NAMES)), 3),
    ],
)
def test_latex_fits_a_portrait_page(results, tabulars, paper, tmp_path):
    latex = formats.to_latex(tables.comparison(results()))
    assert latex.count(r"\toprule") == tabulars
    (tmp_path / "comparison.tex").write_text(latex, encoding="utf-8")
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass[{paper}]{{article}}\usepackage{{booktabs}}\begin{{document}}"
        r"\begin{table}\centering\input{comparison}\end{table}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert not re.findall("Overfull.*|Float too large.*", done.stdout)
