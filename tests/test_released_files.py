"""What the releases wrote opens whole: the first in `cases/format-1`, 7ae1991 in `format-2`.

Those files are never written anew, since they stand for the ones that users keep.
"""

import json
import pickle
import shutil
import subprocess
import sys
import zipfile
from dataclasses import fields, is_dataclass, replace

import pandas as pd
import pytest

import cecsp
from cecsp import Instance, Task
from cecsp.analysis.loading import load_runs
from cecsp.analysis.report import write_report
from cecsp.cli import main
from cecsp.harness import run
from cecsp.harness.store import read_record, read_results
from cecsp.instances.formats.schedules import dumps, read_entries, write_csv
from cecsp.regression import compare
from cecsp.settings import Settings
from tests.support import ROOT

OLD = ROOT / "tests" / "cases" / "format-1"
SECOND = ROOT / "tests" / "cases" / "format-2"
NIGHT = Instance(
    6,
    [Task("bus", 0, 4, 10, 1, 4, [(1, 1), (2, 2), (4, 3)], weight=2), Task("van", 1, 5, 4, 1, 2)],
    "night",
    "depots",
    base_load=[(0, 2), (2, -1), (4, 3)],
    prices=[(0, 0.5), (2, 0.25), (3, 1)],
    origin="2026-10-25T00:00",  # the clocks go back three hours later
    timezone="Europe/Oslo",
)
SCHEDULE = {"bus": [(0, 1, 4), (1, 2, 2), (2, 3, 4), (3, 4, 2)], "van": [(1, 3, 2)]}
PROOFS = ["block", "empty", "grid", "lanes", "least", "overload", "tree"]


def test_an_instance_is_written_again_byte_for_byte(tmp_path):
    cecsp.save(cecsp.load(OLD / "instance.json"), tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (OLD / "instance.json").read_text()


def test_a_result_keeps_every_field_and_passes_the_check():
    data = json.loads((OLD / "result.json").read_text())
    assert data.items() <= cecsp.Result.from_dict(data).to_dict().items()
    assert main(["check", str(OLD / "instance.json"), str(OLD / "result.json")]) == 0


def test_an_old_run_is_reported_beside_a_new_one_and_can_be_resumed(tmp_path):
    old = shutil.copytree(OLD / "run", tmp_path / "old")
    new = run(instances="smoke", solver="highs", out=tmp_path / "new", n_jobs=1)
    rows = load_runs(old, new)
    assert rows.groupby("instance_hash")["status"].agg(["size", "nunique"]).eq([2, 1]).all().all()
    warnings = write_report(old, new, out=tmp_path / "report")
    assert any("code differs" in each for each in warnings)
    assert not any("disagree" in each or "different instances" in each for each in warnings)
    run(instances="smoke", solver="highs", out=old, n_jobs=1)
    assert (old / "superseded-1.zip").exists()


def rounded(schedule):
    return {
        name: [tuple(round(number, 9) for number in segment) for segment in segments]
        for name, segments in schedule.items()
    }


def stored_result():
    return cecsp.Result.from_dict(json.loads((SECOND / "result.json").read_bytes()))


@pytest.mark.filterwarnings("error")
def test_an_instance_of_format_2_is_read_whole_and_written_again(tmp_path):
    instance = cecsp.load(SECOND / "instance.json")
    assert instance == NIGHT
    cecsp.save(instance, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == (SECOND / "instance.json").read_bytes()


def test_a_result_with_an_objective_is_read_whole():
    result = stored_result()
    assert (result.instance, result.status, result.objective) == ("night", "feasible", "cost")
    assert (result.value, result.bound) == (7.500000000001002, 7.499997599979891)
    assert (result.origin, result.optimal) == ("2026-10-25T00:00", True)
    assert (result.seconds, result.improved_at) == (0.009156235999967066, 0.009073462999936055)
    assert result.history[0] == (0.0016839549999758674, None, 3.4999992999964946)
    assert (len(result.history), result.nodes, result.statistics.lps) == (4, 2, 19)
    assert rounded(result.schedule) == SCHEDULE


def test_a_result_is_written_again_byte_for_byte_but_for_new_fields():
    text = (SECOND / "result.json").read_text("utf-8")
    released = json.loads(text)
    again = {key: value for key, value in stored_result().to_dict().items() if key in released}
    assert dumps(again) == text


def test_a_dated_schedule_is_read_whole_and_written_again(tmp_path):
    schedule = dict(read_entries(SECOND / "schedule.csv", NIGHT))
    assert rounded(schedule) == SCHEDULE
    write_csv(schedule, tmp_path / "again.csv", NIGHT)
    assert (tmp_path / "again.csv").read_bytes() == (SECOND / "schedule.csv").read_bytes()


@pytest.mark.parametrize("name", ["result.json", "schedule.csv", "run/solutions/night.json"])
def test_a_stored_schedule_passes_the_check_with_its_value(name, capsys):
    paths = [str(SECOND / "instance.json"), str(SECOND / name)]
    assert main(["check", *paths, "--objective", "cost"]) == 0
    assert capsys.readouterr().out == "valid\ncost 7.5\n"


def rules_of(proof):
    """Yield each rule that the proof uses, and each of the rule's forms."""
    if any(isinstance(entry, list) for entry in proof["tasks"]):
        yield "block of base load"
    for node in proof["tree"]:
        match node["rule"]:
            case "split":
                yield f"split at {node['event']}"
            case "prices":
                kind = node["rounding"][0] if "rounding" in node else "none"
                yield f"prices, rounding {kind}"
                if any(isinstance(multiplier, list) for _, multiplier in node["worths"]):
                    yield "prices, split worth"
            case "packing":
                for price in node["prices"]:
                    yield "packing, cases" if isinstance(price, list) else "packing, one price"
            case "grid":
                for rule, numbers, _ in (step for _, steps in node["lemmas"] for step in steps):
                    is_rounded = rule == "overload" and numbers[2] > 0
                    yield "grid, rounded overload" if is_rounded else f"grid, {rule}"
            case rule:
                yield rule


def test_the_stored_proofs_use_every_rule():
    texts = [(SECOND / "proofs" / f"{name}.proof.json").read_bytes() for name in PROOFS]
    assert {rule for text in texts for rule in rules_of(json.loads(text))} == {
        "block of base load",
        "split at start",
        "split at end",
        "empty",
        "prices, rounding none",
        "prices, rounding lanes",
        "prices, rounding least",
        "prices, split worth",
        "packing, one price",
        "packing, cases",
        "grid, overload",
        "grid, rounded overload",
        "grid, pair",
        "grid, twins",
        "grid, lemma",
    }


@pytest.mark.parametrize("name", PROOFS)
def test_a_stored_proof_holds_for_its_instance_and_not_for_an_easy_one(name, tmp_path):
    path, proof = SECOND / "proofs" / f"{name}.json", SECOND / "proofs" / f"{name}.proof.json"
    instance = cecsp.load(path)
    assert cecsp.check_proof(instance, proof) == []
    assert cecsp.check_proof(instance.with_load(0.1), proof) != []
    assert main(["check", str(path), str(proof)]) == 0
    checker = shutil.copy(ROOT / "cecsp" / "proofs" / "checker.py", tmp_path)
    alone = [sys.executable, "-I", "-S", checker, path, proof]  # with the standard library only
    assert subprocess.check_output(alone, text=True).startswith("verified")


def missing_fields(value):
    """Yield each field that is not set, at any depth. Unpickling sets only those it has stored."""
    if isinstance(value, tuple):
        for each in value:
            yield from missing_fields(each)
    elif is_dataclass(value):
        for field in fields(value):
            if hasattr(value, field.name):
                yield from missing_fields(getattr(value, field.name))
            else:
                yield f"{type(value).__name__}.{field.name}"


def test_a_pickled_instance_has_every_field_in_its_place():
    instance = pickle.loads((SECOND / "instance.pickle").read_bytes())
    assert list(missing_fields(instance)) == []
    assert instance == NIGHT
    assert instance.to_dict() == json.loads((SECOND / "instance.json").read_bytes())


def test_a_pickled_result_has_every_field_in_its_place():
    result = pickle.loads((SECOND / "result.pickle").read_bytes())
    assert list(missing_fields(result)) == []
    assert result == stored_result()
    assert result.to_dict() == stored_result().to_dict()
    assert cecsp.check(NIGHT, result.schedule) == []


def test_settings_that_were_pickled_without_a_gap_get_the_default(monkeypatch):
    settings = Settings(objective="cost")
    released_state = ["both", 0.1, "guided", "auto", 10.0, 0, "cost"]
    monkeypatch.setattr(Settings, "__getstate__", lambda _: released_state)
    assert pickle.loads(pickle.dumps(settings)) == settings


def test_a_run_with_an_objective_and_proofs_is_read_whole():
    night, tight = read_results(SECOND / "run").to_dict("records")
    expected_night = {
        "instance": "night",
        "family": "depots",
        "tasks": 2,
        "objective": "cost",
        "status": "feasible",
        "seconds": 0.014097,
        "cpu_seconds": 0.009117,
        "lps": 19,
        "seconds_flow": 0.007147,
        "instance_hash": "b10d9d56909f6af9",
        "value": 7.500000000001002,
        "bound": 7.499997599979891,
        "gap": 3.200028147649949e-07,
        "improved_at": 0.014021,
        "optimal": True,
        "gap_history": "0.00351:0.583 0.0113:0.106 0.014:3.2e-07",
        "proof": "",
    }
    expected_tight = {
        "instance": "tight",
        "status": "infeasible",
        "proved_by": "energetic",
        "refuted_energetic": 1,
        "optimal": False,
        "proof": "verified",
        "proof_bytes": 196,
        "proof_seconds": 0.006709,
        "check_seconds": 0.008887,
    }
    assert {column: night[column] for column in expected_night} == expected_night
    assert {column: tight[column] for column in expected_tight} == expected_tight
    assert read_record(SECOND / "run") == json.loads((SECOND / "run" / "run.json").read_bytes())
    proof = SECOND / "run" / "proofs" / "tight.json"
    assert cecsp.check_proof(replace(NIGHT, capacity=3), proof) == []


def run_the_set(out):
    keys = {"objective": "cost", "proofs": True, "solver": "highs", "n_jobs": 1}
    return run(instances=SECOND / "set", out=out, **keys)


def test_such_a_run_is_reported_and_compared_beside_a_new_one(tmp_path):
    old, new = SECOND / "run", run_the_set(tmp_path / "new")
    warnings = write_report(old, new, out=tmp_path / "report")
    harmless = ("code differs", "different CPUs", "starved", "when the last value came")
    assert [each for each in warnings if not any(words in each for words in harmless)] == []
    tables = tmp_path / "report" / "tables"
    gaps, proofs = (pd.read_csv(tables / f"{name}.csv") for name in ("gaps", "proofs"))
    assert (list(gaps["optimal"]), list(proofs["verified"])) == ([1, 1], [1, 1])
    comparison = compare(old, new)
    assert list(comparison.ratios["decided"]) == [2]
    work = ("more nodes", "more LP solves")  # which the quick set guards
    assert [each for each in comparison.faults if not any(words in each for words in work)] == []


def test_such_a_run_is_resumed_and_loses_no_file(tmp_path):
    folder = run_the_set(shutil.copytree(SECOND / "run", tmp_path / "run"))
    rows = read_results(folder)
    assert list(rows["status"]) == ["feasible", "infeasible"]
    assert list(rows["proof"]) == ["", "verified"]
    assert rows["value"][0] == pytest.approx(7.5, rel=1e-4)
    # Results are reused under the release's own code and libraries, and archived under others.
    archive = folder / "superseded-1.zip"
    kept = zipfile.Path(archive) if archive.exists() else folder
    for name in ("solutions/night.json", "solutions/tight.json", "proofs/tight.json"):
        assert (kept / name).read_bytes() == (SECOND / "run" / name).read_bytes()
