import csv
import io
import re
import shutil
import subprocess

import pandas as pd
import pytest

from cecsp.analysis import formats, tables
from cecsp.analysis.printed_table import MISSING
from tests.analysis.made_up import AWKWARD_NAMES, frame, row


@pytest.fixture
def table():
    rows = [row(name, family=name, epsilon=0.1) for name in AWKWARD_NAMES]
    return tables.summarise(frame(*rows, row("x", "error", epsilon=1.0)), ["family", "run"])


def test_csv_defuses_formulas_but_keeps_numbers():
    table = pd.DataFrame({"name": ["=1+1", " @x", "a,b"], "gap": [-1.23456789, 0, None]})
    assert list(csv.reader(io.StringIO(formats.to_csv(table)))) == [
        ["name", "gap"],
        ["'=1+1", "-1.23456789"],
        ["' @x", "0.0"],
        ["a,b", ""],
    ]


def test_markdown_keeps_its_shape_and_holds_no_markup(table):
    lines = formats.to_markdown(table).splitlines()
    assert len(lines) == len(table) + 2
    for line in lines:
        unescaped = re.sub(r"\\.", "", line)
        assert unescaped.count("|") == len(table.columns) + 1
        assert not set(unescaped) & set("<[*`$")


def test_markdown_rounds_and_aligns():
    table = pd.DataFrame({"run": ["a"], "decided": [0.5], "nodes": [1234.4], "milps": [None]})
    assert formats.to_markdown(table.astype({"milps": float})).splitlines() == [
        "| Run | Decided | Mean nodes | Mean MILPs |",
        "| --- | ---: | ---: | ---: |",
        f"| a | 50.0% | 1,234 | {MISSING} |",
    ]


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs TeX and Poppler"
)
def test_latex_compiles_and_prints_names_as_they_are(table, tmp_path):
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\pdfpagewidth=50cm\begin{document}"
        + formats.to_latex(table)
        + formats.to_latex(tables.speedups(frame(row("a"), row("a", search="milp")), "milp"))
        + r"\end{document}",
        encoding="utf-8",
    )
    run = {"cwd": tmp_path, "capture_output": True, "text": True, "errors": "replace"}
    compiled = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper.tex"], **run)
    assert compiled.returncode == 0, compiled.stdout
    text = subprocess.run(["pdftotext", "-layout", "paper.pdf", "-"], **run).stdout
    for piece in ("<script>", r"\input{x} 50% &", "[x](y) *a* | b", "*star --dash", "[U+7089]"):
        assert piece in text
