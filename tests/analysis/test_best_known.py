import openpyxl
import pandas as pd
import pytest

from cecsp.analysis.best_known import read_best_known
from cecsp.analysis.report import write_report
from cecsp.cli import main
from tests.analysis.made_up import found, row, standing, write_run

WANTED = [["007", 1234.5, True], ["café", -0.25, False]]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("instance,best,optimal\n007,1234.5,yes\ncafé,-0.25,no\nopen,,\n", "utf-8"),
        ("sep=;\r\nInstance;Best;Optimal\r\n007;1.234,5;Yes\r\ncafé;-0,25;\r\n;;\r\n", "utf-8-sig"),
        (
            "Table 3\n\nn\toptimal\tbest\tinstance\n5\tTRUE\t1,234.5\t007\n5\tno\t-.25\tcafé\n",
            "utf-16",
        ),
        ("instance,best,optimal\n007,1234.5,yes\n007,1234.50,yes\ncafe\u0301,-0.25,no", "utf-8"),
    ],
)
def test_a_table_is_read_as_people_save_it(text, encoding, tmp_path):
    (tmp_path / "best.csv").write_text(text, encoding, newline="")
    assert read_best_known(tmp_path / "best.csv").to_numpy().tolist() == WANTED


def test_a_workbook_is_read(tmp_path):
    book = openpyxl.Workbook()
    for cells in (["Table 3"], ["instance", "best", "optimal"], WANTED[0], WANTED[1][:2]):
        book.active.append(cells)
    book.save(tmp_path / "best.xlsx")
    assert read_best_known(tmp_path / "best.xlsx").to_numpy().tolist() == WANTED


def test_a_number_in_a_workbook_is_not_read_by_the_mark_of_a_text(tmp_path):
    book = openpyxl.Workbook()
    for cells in (["Instance", "Best known"], ["a", 138.616], ["b", "96,38"]):
        book.active.append(cells)
    book.save(tmp_path / "best.xlsx")
    assert read_best_known(tmp_path / "best.xlsx")["best"].tolist() == [138.616, 96.38]


def test_the_tables_that_we_ship_go_by_their_names():
    assert len(read_best_known("utrecht-completion")) == 179
    assert read_best_known("utrecht-penalty").iloc[0].tolist() == ["20231116_n5r50.00k2i0", 0, True]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("instance,best\na,1\n\nb,12x\n", "row 4: best is '12x'"),
        ("instance,best\na,1e999\n", "row 2: best is '1e999'"),
        ("instance,best\na,1\nb,1,5\n", "row 3: there are 3 cells under 2 headers"),
        ("instance,best\na,1\na,2\n", "row 3: 'a' is given otherwise in row 2"),
        ("instance,best\n,1\n", "row 2: instance is missing"),
        ("instance,best,optimal\na,1,perhaps\n", "row 2: optimal is 'perhaps'; give yes or no"),
        ("name,value\na,1\n", "name the columns instance, best"),
        ("instance,optimal\na,yes\n", "the column best is missing"),
        ("instance,best\n", "there is no value"),
        (None, "cannot be read"),
    ],
)
def test_a_bad_table_is_refused_before_anything_is_written(text, cause, tmp_path, capsys):
    run, table = write_run(tmp_path / "run", found("m", "a", (1, 5))), tmp_path / "best.csv"
    if text:
        table.write_text(text)
    assert main(["report", str(run), "--best-known", str(table), "--out", str(tmp_path / "o")]) == 2
    message = capsys.readouterr().err
    assert f"{table}: " in message and cause in message
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize("objectives", [["none"], ["cost", "penalty"]])
def test_the_runs_must_have_one_objective(objectives, tmp_path, capsys):
    for objective in objectives:
        write_run(tmp_path / objective, row("a", objective=objective))
    assert main(["report", str(tmp_path), "--best-known", "utrecht-penalty"]) == 2
    assert f"the runs have {' and '.join(objectives)};" in capsys.readouterr().err


def test_published_values_count_and_what_contradicts_them_heads_the_report(tmp_path):
    names = ["beaten", "too good", "rounded", "missed", "twice"]
    write_run(tmp_path / "runs" / "one", *(found("m", name, (1, 80)) for name in names))
    ours = [row("missed", **standing(80, 70)), row("twice", **standing(9, 1), instance_hash="x")]
    write_run(tmp_path / "runs" / "two", *ours)
    table = tmp_path / "best.csv"
    table.write_text(
        "instance,best,optimal\n"
        "beaten,90,no\ntoo good,90,yes\nrounded,80.01,yes\n"
        "missed,60,no\ntwice,5,no\nmisspelt,1,no\n"
    )
    alarm, unknown, ambiguous, *_ = write_report(tmp_path / "runs", out=tmp_path, best_known=table)
    assert alarm.startswith("2 of the solves contradict")
    assert "match no instance" in unknown and "'misspelt'" in unknown
    assert "different instances" in ambiguous and "'twice'" in ambiguous
    page = (tmp_path / "report.html").read_text("utf-8")
    for finding in ("a value below the published optimum", "a bound above the published value"):
        assert page.index(finding) < page.index('<p class="answer">')
    line = pd.read_csv(tmp_path / "tables" / "values.csv", index_col="run").loc["m, cost"]
    assert line[["best_met", "published_beaten", "mean_gap"]].tolist() == [4, 2, 0.05]
