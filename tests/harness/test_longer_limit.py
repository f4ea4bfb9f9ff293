"""`extend`: a run takes over what an earlier one decided."""

from pathlib import Path

import pytest

import cecsp
from cecsp.harness import provenance, run, runner, sweep
from cecsp.harness.jobs import Reply
from cecsp.harness.store import read_results
from cecsp.proofs.proving import Attempt
from tests.harness.support import write

KEYS = {"instances": "in", "solver": "highs"}


@pytest.fixture
def solved(monkeypatch):
    """Answer as the instance's name says, in a time that tells the run."""
    names = []

    def solve_all(jobs, config):
        for job in jobs:
            name, seconds = job.instance.name, job.settings.time_limit / 2
            names.append(name)
            status, answer = cecsp.Status(name.split()[0]), {"objective": job.settings.objective}
            if status == "infeasible":
                answer["proved_by"] = "search"
            if status == "feasible":
                answer["schedule"] = {"a": [(0, 1, 2)]}
            if status == "feasible" and job.settings.objective != "none":
                answer |= {"value": 2, "bound": 1 if "open" in name else 2}
            reply = Reply(job.number, cecsp.Result(name, status, seconds, **answer), {})
            if job.proofs and name == "infeasible":
                reply = reply._replace(proof=Attempt("verified", "the proof", 0, 0))
            yield reply._replace(cpu_seconds=seconds / 9 if "starved" in name else seconds)

    monkeypatch.setattr(runner, "solve_all", solve_all)
    write(Path("in"), "feasible", "feasible open", "infeasible", "unknown", "feasible starved")
    return names


@pytest.mark.parametrize(("objective", "again"), [("none", []), ("cost", ["feasible open"])])
def test_only_the_undecided_are_solved_and_the_others_keep_their_time(solved, objective, again):
    run(**KEYS, objective=objective, time_limit=2, out="short")
    solved.clear()
    rows = read_results(run(**KEYS, objective=objective, time_limit=10, extend="short"))
    assert solved == [*again, "unknown", "feasible starved"]
    is_taken = ~rows["instance"].isin(solved)
    assert rows["taken_from"].tolist() == ["short" if each else "" for each in is_taken]
    assert rows["seconds"].tolist() == [1 if each else 5 for each in is_taken]
    assert set(rows["time_limit"]) == {10}
    assert read_results(run(**KEYS, objective=objective, time_limit=10)).equals(rows)


def test_each_run_of_a_sweep_finds_its_own_however_that_was_split(solved):
    sweep(**KEYS, test=["flow", "both"], time_limit=2, shards=2, shard=[0, 1], out="short")
    solved.clear()
    folder, _ = sweep(**KEYS, test=["flow", "both"], extend="short", out="short")
    assert solved == ["unknown", "feasible starved"] * 2
    assert all("-flow-" in name for name in read_results(folder)["taken_from"] if name)


def test_a_proof_comes_along_and_one_that_lacks_is_sought(solved):
    run(**KEYS, only="inf*", time_limit=1, out="bare")
    run(**KEYS, only="inf*", time_limit=2, proofs=True, extend="bare", out="short")
    folder = run(**KEYS, only="inf*", proofs=True, extend="short")
    assert solved == ["infeasible"] * 2
    assert (folder / "proofs/infeasible.json").read_text() == "the proof"


def test_an_instance_that_changed_is_solved_again(solved):
    run(**KEYS, only="feasible", time_limit=2, out="short")
    file = Path("in/0.json")
    file.write_text(file.read_text().replace('"deadline": 3', '"deadline": 4'))
    run(**KEYS, only="feasible", extend="short")
    assert solved == ["feasible"] * 2


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"seed": 1}, "it has seed=0, not 1"),
        ({"time_limit": 2}, "time_limit=2.0, so give a longer"),
        ({"instances": "smoke"}, "instances=in, not smoke"),
        ({"extend": "absent"}, "extend: absent does not exist"),
        ({"extend": ".", "out": "short", "fresh": True}, "the same folder"),
    ],
)
def test_another_run_is_refused(solved, keys, cause):
    run(**KEYS, time_limit=2, out="short")
    with pytest.raises(cecsp.SettingError, match=cause):
        run(**KEYS | {"extend": "short", "out": "long"} | keys)
    assert not Path("long").exists()


def test_other_code_or_another_method_is_refused(solved, monkeypatch):
    Path("mine.py").write_text("def solve(instance): ...")
    run(**KEYS, search="mine.py:solve", time_limit=2, out="short")
    Path("mine.py").write_text("def solve(instance): return None")
    with pytest.raises(cecsp.SettingError, match="another source of the method"):
        run(**KEYS, search="mine.py:solve", extend="short")
    run(**KEYS, time_limit=2, out="ours")
    monkeypatch.setattr(provenance, "code_hash", lambda: "other")
    with pytest.raises(cecsp.SettingError, match="other code"):
        run(**KEYS, extend="ours")
