"""What the first release wrote, in `cases/format-1`, opens whole."""

import json
import shutil

import cecsp
from cecsp.analysis.loading import load_runs
from cecsp.analysis.report import write_report
from cecsp.cli import main
from cecsp.harness import run
from tests.support import ROOT

OLD = ROOT / "tests" / "cases" / "format-1"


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
