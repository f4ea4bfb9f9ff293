import json
from pathlib import Path

import cecsp
from cecsp.cli import main
from cecsp.cli.run import _summary
from cecsp.harness.config import bundled
from cecsp.harness.store import read_results
from tests.analysis.made_up import frame, row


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


def test_errors_do_not_lower_the_median_of_nodes():
    failed = [row(name, "error", nodes=0, family="broken") for name in "bc"]
    assert list(_summary(frame(row("a", nodes=50), *failed))["nodes"]) == ["-", 50, 50]
