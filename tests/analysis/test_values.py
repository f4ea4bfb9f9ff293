import math
import shutil
import subprocess

import pandas as pd
import pytest

import cecsp
from cecsp.analysis import figures, formats
from cecsp.analysis.loading import load_runs
from cecsp.analysis.report import write_report
from cecsp.analysis.seeds import pooled
from cecsp.analysis.values import instances, values
from cecsp.harness import store
from cecsp.harness.entries import Entry, instance_hash
from cecsp.harness.known import known_answer
from cecsp.model.result import Mark
from cecsp.objectives import OBJECTIVES
from cecsp.settings import Settings
from tests.analysis.made_up import found, frame, row, standing, write_run
from tests.support import ROOT

SCRIPT = {  # instance: the marks of two methods in 10 s, and the second's gap and integral by hand
    "plain": ([(2, 125), (6, 100)], [(1, 125)], 0.2, 0.1 + 0.9 * 0.2),
    "zero": ([(0, 0)], [(1, 5), (4, 0)], 0, 0.4),
    "negative": ([(0, -100)], [(1, 20), (2, -50), (5, -80)], 0.2, 0.2 + 0.3 * 0.5 + 0.5 * 0.2),
    "signs": ([(0, -1)], [(1, 1)], 1, 1),
    "missing": ([(0, 7)], [], 1, 1),
    "late": ([(0, 7)], [(10.3, 7)], 0, 1),
}


def scripted(*names):
    rows = [found("a", name, *SCRIPT[name][0]) for name in names]
    return frame(*rows, *(found("b", name, *SCRIPT[name][1]) for name in names))


@pytest.mark.parametrize("name", SCRIPT)
def test_gaps_and_integrals_are_those_worked_out_by_hand(name):
    table = values(scripted(name))
    assert table.loc[1, ["mean_gap", "primal_integral"]].tolist() == pytest.approx(SCRIPT[name][2:])
    assert table["best_met"].tolist() == [1, SCRIPT[name][2] == 0]
    assert table.loc[0, "primal_integral"] == pytest.approx(0.28 if name == "plain" else 0)


def test_the_means_cover_every_solve_but_those_of_instances_proved_infeasible():
    others = frame(
        row("none", "infeasible", objective="cost"),
        found("b", "none"),
        found("a", "claimed", status="infeasible"),
        found("b", "claimed"),
        found("b", "unreadable", status="error", instance_hash=""),
    )
    table = values(pd.concat([scripted(*SCRIPT), others])).set_index("run").loc["b, cost"]
    assert table[["solves", "feasible", "best_met"]].tolist() == [7, 5, 2]
    assert table["mean_gap"] == pytest.approx((2.4 + 1) / 7)


def test_a_known_answer_counts_as_the_best():
    instance = cecsp.load(ROOT / "data" / "benchmark" / "planted-10-1.json")
    key = instance_hash(instance)
    best = known_answer(key, "cost").value
    table = values(frame(found("a", instance.name, (0, 2 * best), instance_hash=key)))
    assert table["mean_gap"].tolist() == [0.5]


def test_a_pool_has_its_mean_and_no_value_unless_every_seed_has():
    rows = [found("a", "x", (0, value), seed=seed) for seed, value in enumerate([10, 20])]
    rows += [found("a", "y", (0, 5), seed=0), found("a", "y", seed=1)]
    results = pooled(frame(*rows))
    table = instances(results)
    assert list(table) == ["instance", "best", "a, cost, 2 seeds"]
    assert table.iloc[0].tolist() == ["x", 10, 15] and math.isnan(table.iloc[1, 2])
    assert values(results).loc[0, ["solves", "best_met", "mean_gap"]].tolist() == [2, 1, 0.375]


def test_a_row_keeps_each_value_once_with_the_time_at_which_it_came(tmp_path):
    history = (Mark(0.1, None, -9), Mark(0.25, -1.5, -9), Mark(0.5, -1.5, -4), Mark(1, -3, -4))
    result = cecsp.Result("a", cecsp.Status.UNKNOWN, history=history)
    write_run(tmp_path / "run", store.to_row(Entry("a", "a"), Settings(), result))
    assert load_runs(tmp_path)["value_history"].tolist() == ["0.25:-1.5 1:-3"]


def test_a_run_without_histories_counts_from_its_last_value_and_is_pointed_out(tmp_path):
    run = write_run(tmp_path / "run", row("a", **standing(5, 4) | {"value_history": ""}))
    (warning,) = write_report(run, out=tmp_path)
    assert "may be too high" in warning
    assert pd.read_csv(tmp_path / "tables" / "values.csv")["primal_integral"].tolist() == [0.05]


def test_a_cost_that_cancels_is_0_and_not_what_rounding_leaves():
    prices = [(0, 0.1), (1, 0.2), (2, -0.3)]
    instance = cecsp.Instance(1, [cecsp.Task("a", 0, 3, 3, 1, 1)], prices=prices)
    assert OBJECTIVES["cost"].value(instance, {"a": [(0, 1, 1), (1, 2, 1), (2, 3, 1)]}) == 0
    instance = cecsp.Instance(1, [cecsp.Task("a", 0, 9, 1, 1, 1)], prices=[(0, 1), (6, 0)])
    assert OBJECTIVES["cost"].value(instance, {"a": [(6 - 5e-15, 7, 1)]}) == 0


def test_the_figure_draws_the_virtual_best_only_if_no_run_is_it():
    def curves(results):
        figure = figures.value_against_time(results)
        names = [text.get_text() for text in figure.legends[0].get_texts()]
        return dict(
            zip(names, (line.get_ydata()[-1] for line in figure.axes[0].lines), strict=True)
        )

    assert curves(scripted("negative", "signs")) == pytest.approx({"a, cost": 0, "b, cost": 0.6})
    crossed = frame(
        *(found(run, name, (1, 4 + (run == name))) for run in "ab" for name in "ab"),
    )
    assert curves(crossed) == pytest.approx({"a, cost": 0.1, "b, cost": 0.1, "virtual best": 0})


def test_the_page_opens_with_the_answer_and_shows_only_figures_of_values(tmp_path):
    for run, worse in (("a", 0), ("b", 1), ("c", 2)):
        rows = [found(run, str(size), (1, size + worse)) for size in range(10, 18)]
        write_run(tmp_path / "runs" / run, *rows)
    assert write_report(tmp_path / "runs", out=tmp_path) == []
    page = (tmp_path / "report.html").read_text("utf-8")
    marks = ["“a, cost” found the best", "for the next, “b, cost”", "on 8 of 8", "p: 0.023", "<h2>"]
    assert sorted(marks, key=page.index) == marks
    assert page.count("<figure>") == 1 and "Value against time" in page
    assert (tmp_path / "figures" / "solved_against_time.pdf").exists()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_many_instances_and_runs_fit_on_pages(tmp_path):
    rows = [
        found(
            "restarts.py:solve", f"20220607_n50r100.00a0i{number}", (1, 1234.5678 + seed), seed=seed
        )
        for seed in range(5)
        for number in range(60)
    ]
    text = formats.to_latex(instances(frame(*rows).assign(published=1234.5678)))
    assert text.count(r"\textbf{1234.568}") == 60 == text.count(r"\textbf")
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}\noindent{text}\end{{document}}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    compiled = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert compiled.returncode == 0 and "Overfull" not in compiled.stdout, compiled.stdout
