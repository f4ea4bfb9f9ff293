import html
import math

import pandas as pd
import pytest

from cecsp.analysis import figures, formats, tables
from cecsp.analysis.claims import false_claims
from cecsp.analysis.report import write_report
from cecsp.harness.store import read_record, write_record
from tests.analysis.made_up import frame, row, standing, theirs, write_run


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.fixture
def claims():
    return frame(
        theirs("a"),
        theirs("b", "infeasible", proof="verified"),
        theirs("c", "infeasible", proof="none"),
        theirs("d", "infeasible"),
        theirs("e", "error", proof="disproved"),
        row("b", "infeasible"),
    ).assign(proof_bytes=0, proof_seconds=0.0, check_seconds=0.0)


def test_claims_have_columns_of_their_own(claims):
    table = tables.summarise(claims)
    counts = table.loc[:, "feasible":"error"]
    assert counts.sum(axis=1).tolist() == table["solves"].tolist() == [5, 1]
    assert counts[["by_search", "claims_verified", "claims_unverified"]].to_numpy().tolist() == [
        [0, 1, 2],
        [1, 0, 0],
    ]
    assert table[["decided", "on_its_word"]].to_numpy().tolist() == [[0.8, 0.4], [1, 0]]
    assert legend(figures.solved_against_time(claims))[0] == "mine.py:solve (4/5, 2 claimed)"


def test_a_disproved_claim_is_counted_among_the_proofs(claims):
    (line,) = tables.proofs(claims).to_dict("records")
    assert [line[key] for key in ("infeasible", "verified", "disproved")] == [3, 1, 1]


def test_a_claimed_bound_proves_no_gap():
    results = frame(
        row("a", **standing(10, 10)),
        theirs("a", **standing(10, 10, "claim")),
        theirs("b", **standing(10, 8, "claim")),
    )
    ours, other = tables.gaps(results).to_dict("records")
    assert (ours["optimal"], ours["median_gap"]) == (1, 0) and math.isnan(ours["claimed_optimal"])
    assert (other["optimal"], other["median_gap"]) == (0, math.inf)
    assert (other["claimed_optimal"], other["claimed_median_gap"]) == (1, 0.1)
    assert "| Proved optimal |" in formats.to_markdown(tables.gaps(results))
    assert legend(figures.gap_against_time(results))[1] == "mine.py:solve, cost (claimed)"


def test_only_a_schedule_for_the_same_question_disproves_a_claim():
    results = frame(
        row("false"),
        theirs("false", "infeasible"),
        row("eased", **standing(5, 5) | {"objective": "capacity"}),
        theirs("eased", "infeasible"),
        row("high", **standing(10, 9)),
        theirs("high", **standing(12, 11, "claim")),
        row("low", **standing(10, 9)),
        theirs("low", **standing(12, 10, "claim")),
    )
    assert false_claims(results).to_numpy().tolist() == [
        ["false", "mine.py:solve", "infeasible", "a schedule of guided, both"],
        ["high", "mine.py:solve, cost", "bound 11", "the value 10 of guided, both, cost"],
    ]
    assert all("of the claims of 'mine.py:solve" in alarm for alarm in tables.alarms(results))


def test_a_verified_claim_against_a_schedule_is_a_disagreement():
    results = frame(row("a"), theirs("a", "infeasible", proof="verified"))
    assert tables.alarms(results) == ["Verdicts disagree on 1 of the instances."]


def test_counts_that_a_method_does_not_report_are_not_zeros():
    results = frame(
        theirs("a"),
        theirs("b"),
        *(row(name, nodes=4, seconds_extra=0.25) for name in "ab"),
        theirs("a", method="m:tree", nodes=8),
        theirs("b", "unknown", method="m:tree"),
    )
    table = tables.summarise(results).fillna(-1)
    assert table[["nodes", "milps"]].to_numpy().tolist() == [[-1, -1], [4, 0], [8, -1]]
    (panel,) = figures.paired_nodes(results).axes
    points = [point for marks in panel.collections for point in marks.get_offsets().tolist()]
    assert panel.get_title() == "tree" and [each for each in points if None not in each] == [[4, 8]]
    breakdown = figures.time_breakdown(results)
    widths = [[bar.get_width() for bar in bars] for bars in breakdown.axes[0].containers]
    shares = dict(zip(legend(breakdown), widths, strict=True))
    assert (shares["Extra test"], shares["Not reported"]) == ([0, 0.25, 0], [1, 0, 1])


def test_a_report_blames_the_method_and_runs_none_of_its_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mine.py").write_text("open('imported', 'w')")
    output = "\x1b[31m<b>red</b>\x1b[0m\n\x07$x$"
    rows = [theirs("a", "infeasible"), theirs("b", "infeasible"), theirs("c", "error")]
    hostile = {"method": "mine:solve", "message": output}
    other = write_run(tmp_path / "other", *(each | hostile for each in rows))
    ours = write_run(tmp_path / "ours", row("a"), row("b", "unknown"), row("c"))
    for folder in (ours, other):
        write_record(folder, read_record(folder) | {"code_hash": folder.name})
    false, errors, unverified = write_report(ours, other, out="out")
    assert "disprove 1 of the claims of 'mine.py:solve'" in false and errors.startswith("1 of")
    assert unverified.startswith('1 of the solves ended in an "infeasible" that is only')
    assert not (tmp_path / "imported").exists()
    table = pd.read_csv("out/tables/runs.csv")
    assert table[["claims_unverified", "error"]].to_numpy().tolist() == [[0, 0], [1, 2]]
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    marks = ("1 false claim", f"{html.escape('<b>red</b>')}  $x$", "only the method", "<h2>Summary")
    assert sorted(marks, key=page.index) == list(marks)
    assert "Verdicts disagree" not in page and "\x1b" not in page
    assert not (tmp_path / "out" / "figures" / "paired_nodes.png").exists()
