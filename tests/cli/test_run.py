import json
import shutil
import sys
from pathlib import Path

import pytest

import cecsp
from cecsp.cli import main
from cecsp.cli.run_summary import announce, present, summary_table
from cecsp.harness import runner
from cecsp.harness.composing import compose_runs
from cecsp.harness.config import bundled
from cecsp.harness.entries import read_entries
from cecsp.harness.store import read_results
from tests.analysis.made_up import frame, row, standing, theirs, write_run


def test_the_smoke_set_is_solved_summarised_and_drawn(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("random.py").write_text("raise SystemExit('a worker imported from this folder')")
    assert main(["run", "instances=smoke", "n_jobs=1"]) == 0
    (folder,) = Path("results").iterdir()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["random.py", "results"]
    assert (folder / "solved_against_time.png").read_bytes().startswith(b"\x89PNG")
    rows = read_results(folder)
    assert len(rows) == len(list((bundled("data") / "smoke").iterdir()))
    feasible = rows["instance"][rows["status"] == "feasible"]
    assert set(rows["instance"]) - set(feasible) == {"critical-5-5"}
    for name in feasible:
        result = cecsp.Result.from_dict(json.loads((folder / f"solutions/{name}.json").read_text()))
        assert (
            cecsp.check(cecsp.load(bundled("data") / f"smoke/{name}.json"), result.schedule) == []
        )
    total = next(line for line in capsys.readouterr().out.splitlines() if " all " in line)
    assert total.split()[1:3] == [str(len(feasible)), str(len(rows) - len(feasible))]


def test_exit_codes_tell_an_error_row_from_a_bad_setting(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("bad.json").write_text("{")
    assert main(["run", "instances=bad.json", "-m", "epsilon=1,0"]) == 2
    assert not Path("results").exists()
    assert main(["run", "instances=bad.json"]) == 1
    assert "Error in 'bad'" in capsys.readouterr().err


def test_each_run_opens_with_what_runs_also_when_it_resumes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stderr", sys.stdout)  # as on a terminal
    shutil.copy(bundled("data") / "smoke/planted-5-1.json", "plant.json")
    monkeypatch.setattr(runner, "read_entries", lambda run: (read_entries(run)[0], ["Note"]))
    for resumes in (False, True):
        assert main(["run", "-m", "instances=plant.json", "search=guided,paper", "n_jobs=1"]) == 0
        before, guided, paper = capsys.readouterr().out.split("Running ")
        assert before == ""
        assert guided.splitlines()[:2] == [
            "search=guided test=both epsilon=0.1 (search=paper runs the published rule)",
            "Note",
        ]
        assert paper.splitlines()[0] == "search=paper test=both epsilon=0.1"
        assert ("Reused 1 of 1" in paper) == resumes


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        ("search=paper test=flow epsilon=1", "search=paper test=flow epsilon=1"),
        ("search=milp test=flow", "search=milp"),
        ("search=on-off", "search=on-off"),
        ("search=mine.py:f", "search=mine.py:f"),
        ("search=paper branching=widest", "search=paper test=both epsilon=0.1 branching=widest"),
        ("search=paper branching=mine.py:f", "search=paper test=both branching=mine.py:f"),
        (
            "search=paper test=none extra_test=mine.py:f",
            "search=paper test=none epsilon=0.1 extra_test=mine.py:f",
        ),
    ],
)
def test_the_first_line_names_only_what_applies(keys, line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("def f(instance, windows=None): ...")
    (run,) = compose_runs(["instances=smoke", *keys.split()])
    announce(run)
    assert capsys.readouterr().out == f"Running {line}\n"


def test_the_summary_adds_up_the_milps_of_a_method_that_counts_them():
    rows = [row("a", milps=2), row("b", "unknown", milps=5), row("c", tasks=20)]
    assert list(summary_table(frame(*rows))["MILPs"]) == [7, 0, 7]
    assert list(summary_table(frame(row("a")))["MILPs"]) == [0, 0]
    assert list(summary_table(frame(theirs("a", milps=3)))["MILPs"]) == [3, 3]
    assert "MILPs" not in summary_table(frame(theirs("a")))


def test_errors_do_not_lower_the_median_of_nodes():
    failed = [row(name, "error", nodes=0, family="broken") for name in "bc"]
    assert list(summary_table(frame(row("a", nodes=50), *failed))["nodes"]) == ["-", 50, 50]


def test_the_summary_of_another_method_keeps_claims_apart():
    claims = [theirs(name, "infeasible") for name in "ab"]
    total = summary_table(frame(*claims, theirs("c", "infeasible", proof="verified"))).iloc[-1]
    assert total["feasible":"error"].to_dict() == {
        "feasible": 0,
        "verified": 1,
        "claimed": 2,
        "unknown": 0,
        "error": 0,
    }
    assert "nodes" not in total
    assert not {"claimed", "verified"} & set(summary_table(frame(row("a", "infeasible"))))


def test_a_claimed_optimum_and_a_programs_output_are_printed_as_such(tmp_path, capsys):
    output = "it crashed\n" + "noise\n" * 50 + "\x1b[31mlast\x1b[0m\x07"
    failed = theirs("b", "error", message=output, objective="cost")
    folder = write_run(tmp_path / "run", theirs("a", **standing(10, 10, "claim")), failed)
    present(read_results(folder), folder)
    out, err = capsys.readouterr()
    assert "Optimal: 0 of 1. Median gap: none.\nClaimed optimal: 1 of 1." in out
    assert "Proved" not in out
    assert err.splitlines() == ["Error in 'b': it crashed", *["    noise"] * 3, "    last"]


def test_a_sweep_fails_on_a_claim_that_another_of_its_runs_disproves(tmp_path, monkeypatch, capsys):
    rows = {"ours": row("a"), "other": theirs("a", "infeasible")}
    folders = [write_run(tmp_path / name, each) for name, each in rows.items()]
    monkeypatch.setattr("cecsp.harness.launching.launch", lambda *_: (folders, ""))
    assert main(["run", "instances=smoke"]) == 1
    assert "False claim of 'mine.py:solve' on 'a'" in capsys.readouterr().err
