import pytest

from cecsp.cli import main
from cecsp.regression import compare
from tests.analysis.made_up import row, standing, theirs, write_run


@pytest.fixture
def compared(tmp_path):
    return lambda old, new: compare(write_run(tmp_path / "a", old), write_run(tmp_path / "b", new))


def test_counts_that_a_method_does_not_report_are_not_judged(compared):
    comparison = compared(theirs("a"), row("a", nodes=500, lps=500))
    assert comparison.regressions == []
    assert comparison.ratios.loc["search=mine.py:solve", ["nodes", "lps"]].isna().all()
    assert comparison.notes == ["Not judged: nodes and LP solves, which a method does not report."]


def test_counts_that_both_report_are_judged(compared):
    (fault,) = compared(theirs("a", nodes=10), theirs("a", nodes=500)).regressions
    assert fault == "search=mine.py:solve: more nodes, 500 against 10"


def test_a_method_that_proves_no_optimum_is_still_timed(compared):
    columns = standing(10, 5, "claim")
    assert compared(theirs("a", **columns), theirs("a", seconds=3.0, **columns)).slowdowns


@pytest.mark.parametrize(
    ("sound", "false"),
    [
        (row("a"), theirs("a", "infeasible")),
        (row("a", **standing(10, 9)), theirs("a", **standing(12, 11, "claim"))),
    ],
)
def test_a_false_claim_is_the_fault_of_the_run_that_made_it(tmp_path, sound, false):
    sound, false = write_run(tmp_path / "sound", sound), write_run(tmp_path / "false", false)
    (fault,) = compare(sound, false).regressions
    assert fault.startswith("search=mine.py:solve") and "false claim" in fault
    reverse = compare(false, sound)
    assert not reverse.regressions
    assert any("baseline is at fault on 'a'" in note for note in reverse.notes)


@pytest.mark.parametrize(("proof", "is_claim"), [("", True), ("verified", False)])
def test_a_claim_is_called_a_claim_until_it_is_verified(tmp_path, capsys, proof, is_claim):
    old = write_run(tmp_path / "old", row("a", "infeasible", search="\x1b[2J"))
    new = write_run(tmp_path / "new", theirs("a", "infeasible", proof=proof))
    assert main(["compare", str(old), str(new)]) == 0
    printed = capsys.readouterr().out
    assert ("only its claim" in printed) == ("claimed" in printed) == is_claim
    assert "\x1b" not in printed
