import html
import os
import re
import shutil
import subprocess

import pytest

from cecsp import InstanceError
from cecsp.analysis.loading import load_runs
from cecsp.analysis.report import write_report
from cecsp.analysis.report.sections import FIGURES as ALL_FIGURES
from cecsp.analysis.report.sections import ON_VALUES, TABLES
from cecsp.cli import main
from cecsp.harness.store import read_record, write_record
from tests.analysis.made_up import AWKWARD_NAMES, row, write_run
from tests.support import ROOT

FIGURES = ALL_FIGURES.keys() - set(ON_VALUES)  # which need an objective
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    """The folder and warnings of a report on a sweep in which much went wrong."""
    root = tmp_path_factory.mktemp("troubled")
    failed = [row(name, "error", family=name, message=name) for name in AWKWARD_NAMES]
    unreadable = row("bad", "error", tasks=0, family="", instance_hash="")
    write_run(root / "sweep" / "one", row("disputed"), unreadable, *failed)
    write_run(root / "sweep" / "two", row("disputed", "infeasible", epsilon=5.0), planned=["b"])
    return root / "out", write_report(root / "sweep", out=root / "out")


def test_every_table_and_figure_is_written_in_each_format(troubled):
    out, _ = troubled
    assert set(TABLES) >= {"runs", "family", "size", "test", "epsilon"}
    assert FIGURES.issuperset(["solved_against_time", "time_breakdown", "epsilon_effect"])
    assert FIGURES.issuperset(["performance_profile", "paired_nodes"])
    names = [*TABLES, "comparison", "pairs"]
    assert {path.relative_to(out).as_posix() for path in out.rglob("*.*")} == {
        "report.html",
        *(f"tables/{name}.{kind}" for name in names for kind in ("csv", "md", "tex")),
        *(f"figures/{name}.{kind}" for name in FIGURES for kind in ("pdf", "png")),
    }


def test_trouble_comes_first(troubled):
    out, warnings = troubled
    page = (out / "report.html").read_text("utf-8")
    marks = ("Verdicts disagree", "disputed", "8 errors", "unfinished: 1 of 2", "Tables</h2>")
    assert sorted(marks, key=page.index) == list(marks)
    causes = ("disagree on 1", "8 of the solves", "unfinished", "different instances")
    assert all(cause in warning for cause, warning in zip(causes, warnings, strict=True))


def test_the_page_is_self_contained_and_holds_names_as_text(troubled):
    out, _ = troubled
    page = (out / "report.html").read_text("utf-8")
    assert re.findall(r'(?:src|href)="(\w+)', page) == ["data"] * len(FIGURES)
    assert "<script" not in page and AWKWARD_NAMES[0] in html.unescape(page)
    assert "Abacus" in page and str(out.parent) not in page


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_chromium_shows_the_names_and_runs_none(troubled, tmp_path):
    out, _ = troubled
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    page = (out / "report.html").as_uri()
    command = [BROWSER, *flags, f"--user-data-dir={tmp_path}", "--dump-dom", page]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    assert "<title>CECSP report</title>" in dom
    assert f"<td>{html.escape(AWKWARD_NAMES[0], quote=False)}</td>" in dom


def test_a_report_on_one_run_leaves_no_figure_of_an_earlier_report(troubled, tmp_path, capsys):
    out = shutil.copytree(troubled[0], tmp_path / "out")
    assert main(["report", str(write_run(tmp_path / "run", row("a"))), "--out", str(out)]) == 0
    assert {path.stem for path in out.glob("figures/*")} == {
        "solved_against_time",
        "time_breakdown",
    }
    assert "No errors." in (out / "report.html").read_text("utf-8")
    assert capsys.readouterr().err == ""


def test_runs_are_read_once_in_the_order_of_their_settings(tmp_path):
    for epsilon in (10.0, 2.0):
        write_run(tmp_path / f"eps{epsilon}", row("007", epsilon=epsilon))
    results = load_runs(tmp_path, tmp_path / "eps2.0" / "results.csv")
    assert results[["instance", "epsilon"]].to_numpy().tolist() == [["007", 2], ["007", 10]]


def test_repeats_of_a_setting_stay_apart(tmp_path):
    folders = [write_run(tmp_path / day / "run", row("a")) for day in ("old", "new")]
    assert load_runs(*folders)["run"].tolist() == [
        "guided, both (old/run)",
        "guided, both (new/run)",
    ]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "does not exist"),
        (lambda path: path.mkdir(), "holds no results.csv"),
        (lambda path: path.write_text("text"), "holds no results.csv"),
        (lambda path: write_run(path), "no instance has finished"),
        (lambda path: write_run(path, row("a"), row("a")), "lists 'a' twice"),
    ],
)
def test_what_is_no_run_is_refused_before_anything_is_written(make, cause, tmp_path, capsys):
    make(tmp_path / "run")
    assert main(["report", str(tmp_path / "run"), "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_out_must_be_a_folder(tmp_path):
    run = write_run(tmp_path / "run", row("a"))
    with pytest.raises(InstanceError, match="is a file"):
        write_report(run, out=run / "results.csv")


def test_runs_of_other_code_or_on_other_cpus_are_pointed_out(tmp_path):
    one, two = (write_run(tmp_path / name, row("a")) for name in ("one", "two"))
    write_record(one, read_record(one) | {"code_hash": "old"})
    resumed = [{"machine": {"cpu": "Slide rule"}}]
    write_record(two, read_record(two) | {"code_hash": "new", "resumed": resumed})
    code, cpu = write_report(one, two, out=tmp_path / "out")
    assert "code differs" in code and "different CPUs" in cpu


def test_a_run_does_not_hide_a_sweep_in_its_folder(tmp_path):
    outer = write_run(tmp_path / "outer", row("a"))
    write_run(outer / "inner", row("a", epsilon=5.0))
    assert sorted(load_runs(outer)["folder"]) == ["inner", "outer"]
    assert list(load_runs(outer / "results.csv")["folder"]) == ["outer"]


def test_the_page_leads_with_the_summary_and_shows_no_table_twice(tmp_path):
    write_report(ROOT / "results" / "reference" / "tests", out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("<h2>Summary") < page.index("<figure>") < page.index("By family")
    assert "<details>\n  <summary>By size" in page, "a long table is folded"
    assert "By test" not in page, "it repeats the summary"
    assert "By epsilon" not in page, "epsilon did not vary"
