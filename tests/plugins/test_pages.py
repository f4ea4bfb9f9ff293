"""The methods that the README and the manual show run, by the commands that they show."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from cecsp.analysis.loading import load_runs
from cecsp.cli import main
from tests.support import ROOT, manual

BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def follow(text):
    for language, title, block in BLOCK.findall(text):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(block)
        for line in block.splitlines() if language == "sh" else ():
            _, command, *words = shlex.split(line)
            on_smoke = ["instances=smoke"] if command == "run" else []
            words = [word for word in words if not word.startswith("instances=")]
            assert main([command, *words, *on_smoke]) == 0, line


def test_the_readmes_method_comes_into_a_report_beside_ours():
    page = (ROOT / "README.md").read_text("utf-8")
    follow(page.partition("## Your own method")[2].partition("## Results")[0])
    rows = load_runs("results/mine")
    assert set(rows.loc[rows["status"] == "feasible", "search"]) == {"guided", "mine.py:solve"}
    assert "mine.py:solve" in Path("results/report/report.html").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("node"), reason="one example needs Node.js")
def test_the_manuals_methods_run():
    follow(manual("own-methods.md").partition("\n## Your own test")[0])
    rows = load_runs("mine", "results")
    finders = {"shuffle", "command"}
    assert set(rows["search"]) == {"guided", "shuffle.py:solve", *finders}
    assert set(rows.loc[rows["status"] == "feasible", "search"]) >= finders


def test_the_manuals_heuristic_comes_into_a_table_beside_ours(capsys):
    page = manual("reports.md#Comparing values")
    follow(page.replace("time_limit=1 ", "time_limit=0.2 "))
    table = pd.read_csv("report/tables/values.csv", index_col="run")
    ours, theirs = table.loc["guided, both, completion"], table.loc["restarts.py:solve, completion"]
    assert theirs["feasible"] > 0 and ours["mean_gap"] < theirs["mean_gap"] < 1
    assert "found the best values" in Path("report/report.html").read_text("utf-8")
    exec(BLOCK.findall(page)[-1][2], {})
    assert r"\toprule" in capsys.readouterr().out and Path("values.pdf").exists()
