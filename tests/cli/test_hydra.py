"""What any Hydra application offers: configs of one's own, launchers and sweepers."""

import logging
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import yaml

from cecsp.analysis.loading import load_runs
from cecsp.analysis.score import score
from cecsp.cli import main, run
from tests.analysis.made_up import found, frame, row, theirs
from tests.harness.support import write

CONFIGS = {
    "experiment/long": "# @package _global_\ndefaults: [{override /test: flow}]\ntime_limit: 77\n",
    "site/depot": "power: 7\n",
    "params/hot": "heat: 9\n",
    "own": "defaults: [config, _self_]\nseed: 5\n",
    "bare": "seed: 5\n",
    "search/draft": "search: [",
}


@pytest.fixture(autouse=True)
def beside_a_lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in CONFIGS.items():
        Path("lab", name).parent.mkdir(parents=True, exist_ok=True)
        Path("lab", f"{name}.yaml").write_text(text)
    write(Path("in"), "a")
    root = logging.getLogger()  # Hydra sets it up for a plugin
    monkeypatch.setattr(root, "handlers", [])
    monkeypatch.setattr(root, "level", root.level)


@pytest.mark.parametrize(
    ("line", "key", "values"),
    [
        ("+experiment=long", "time_limit", [77]),
        ("+experiment=long --resolve", "test", ["flow"]),
        ("+site=depot capacity=${site.power}", "capacity", [7]),
        ("+params=hot params.tries=2", "params", [{"heat": 9, "tries": 2}]),
        ("--config-name own", "seed", [5]),
        ("out=${hydra:job.name}", "out", ["cecsp"]),
        ("-m test=glob(*,exclude=none)", "test", ["both", "energetic", "flow"]),
    ],
)
def test_hydras_own_ways_to_compose_work(line, key, values, capsys):
    assert main(["run", "--config-dir", "lab", "--cfg", "job", *line.split()]) == 0
    assert [each[key] for each in yaml.safe_load_all(capsys.readouterr().out)] == values


@pytest.mark.parametrize(
    ("line", "shown"),
    [("--info defaults", "search/guided"), ("--cfg hydra -p hydra.run --resolve", "-10s-seed0")],
)
def test_hydra_gives_its_own_account(line, shown, capsys):
    assert main(["run", *line.split()]) == 0
    assert shown in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--config-name bare", "must begin with 'defaults: [config, _self_]'"),
        ("--config-name absent", "there is no config 'absent'"),
        ("+site=depot", "no key 'site.power'"),
        ("-m shards=2 shard=0,2", "shard must be from 0 to 1, not 2"),
        ("-m instances=in only=a,b hydra/launcher=submitit_local", "only=b matches no name"),
        ("-m epsilon=interval(0,1) hydra/sweeper=optuna", "above 0"),
        ("-m epsilon=1,-1 hydra/sweeper=optuna", "above 0"),
        ("--config-name bare seed=1 instances=in", "must begin with"),
        ("experiment=long", "needs a +"),
        ("seed=1,2", "seed=1,2 needs a sweep"),
        ("--resolve", "go with --cfg"),
    ],
)
def test_bad_input_gets_one_line_before_any_work(line, cause, capsys):
    assert main(["run", "--config-dir", "lab", *line.split()]) == 2
    out, errors = capsys.readouterr()
    assert cause in errors and errors.count("\n") == 1 and not out
    assert not Path("results").exists()


def test_hydras_files_go_into_the_folder_of_each_run_and_a_repeat_is_skipped(monkeypatch):
    done = []
    monkeypatch.setattr(run, "_do_run", lambda _, each: done.append(each.folder))
    keys = ["instances=in", "search=guided,paper", "branching=narrowest,widest", "out=x"]
    assert main(["run", "-m", *keys, "hydra.output_subdir=.hydra"]) == 0
    assert len(done) == 3
    assert set(Path("x").iterdir()) == {path.parent for path in Path().rglob(".hydra")} == {*done}


def test_optuna_minimises_what_a_run_returns(monkeypatch):
    monkeypatch.setattr(run, "_do_run", lambda _, each: (each.settings.epsilon - 3) ** 2)
    keys = ["instances=in", "epsilon=1,3,9", "out=é (1)", "hydra/sweeper=optuna"]
    assert (
        main(["run", "-m", *keys, "hydra.sweeper.n_trials=6", "hydra.sweeper.sampler.seed=0"]) == 0
    )
    outcome = yaml.safe_load(Path("é (1)/optimization_results.yaml").read_text())
    assert (outcome["best_params"], outcome["best_value"]) == ({"epsilon": 3}, 0)


def test_the_score_is_the_mean_and_a_missing_schedule_is_worse_than_any_value():
    def valued(*values):
        marks = ([] if each is None else [(1, each)] for each in values)
        return score(frame(*(found("m", str(n), *each) for n, each in enumerate(marks))))

    assert valued(-1, 4) == 1.5
    assert valued(1e30, 1e30) < valued(-5, None) < valued(1, None) < valued(1.001, None)
    assert valued(1e30, None) < valued(None, None)
    assert score(frame(row("a", seconds=1), row("b", "infeasible", 2))) == 1.5
    claim = theirs("b", "infeasible", objective="cost")
    assert score(frame(found("m", "a", (1, 1)), claim)) > valued(1e30, 1e30)


PROGRAM = """
name=$(grep -o '"name": "[a-z]*"' "$1" | head -n 1 | cut -d '"' -f 4)
echo "$name" >> calls
if [ "$name" = slow ] && [ ! -e cancelled ]; then echo "$SUBMITIT_LOCAL_JOB_ID" > job; sleep 60; fi
if [ "$name" = broken ]; then exit 3; fi
echo '{"status": "unknown"}' > "$2"
"""


@pytest.mark.skipif(os.name == "nt", reason="submitit needs POSIX signals")
def test_a_cancelled_job_loses_only_its_solve_and_the_same_command_finishes():
    write(Path("in"), "first", "broken", "slow")
    Path("program.sh").write_text(PROGRAM)
    command = [sys.executable, "-m", "cecsp", "run", "-m", "hydra/launcher=submitit_local"]
    command += ["instances=in", "search=command", "command=sh program.sh {instance} {result}"]
    command += ["shards=2", "shard=0,1", "n_jobs=1", "time_limit=60", "out=x"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as sweep:
        while not (Path("job").exists() and Path("job").read_text()):
            assert sweep.poll() is None
            time.sleep(0.05)
        (job,) = psutil.Process(int(Path("job").read_text())).children()
        while job.children() and "submitit.core._submit" not in job.cmdline():
            (job,) = job.children()
        job.send_signal(signal.SIGTERM)
        assert "its results are saved: a job was cancelled" in sweep.stderr.read()
    assert sweep.returncode == 1
    Path("cancelled").touch()
    again = subprocess.run(command, capture_output=True, text=True)
    assert again.returncode == 1 and "Error in 'broken'" in again.stderr
    assert Path("calls").read_text().split().count("first") == 1
    results = load_runs("x")
    assert results["status"].tolist() == ["unknown", "error", "unknown"]
    assert results["run"].nunique() == 1
