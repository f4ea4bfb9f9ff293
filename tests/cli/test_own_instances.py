"""The commands solve, check and generate."""

import csv
import json
import os
import select
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import cecsp
from cecsp import Instance, Task
from cecsp.cli import COMMANDS, main
from cecsp.generators.families import generate

EXAMPLES = Path(__file__).parents[2] / "data" / "examples"
PAIR = Instance(3, [Task("1", 0, 4, 4, 1, 2), Task("b", 0, 4, 4, 1, 2)])
SECOND = {"task": "b", "segments": [[0, 4, 1]]}


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command in a folder that holds the examples; return its exit code and output."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    cecsp.save(PAIR, tmp_path / "pair.json")
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


def test_help_and_version(cli):
    assert cli("--version") == (0, f"cecsp {cecsp.__version__}\n", "")
    assert all(f"\n  {command} " in cli("--help")[1] for command in COMMANDS)
    assert all("example: " in cli(f"{name} --help")[1] for name in ("solve", "check", "generate"))
    assert cli("")[0] == cli("slove")[0] == 2


def test_solve_prints_the_verdict_and_every_task(cli):
    code, out, err = cli("solve foundry.json")
    assert (code, err) == (0, "")
    assert out.startswith("foundry: feasible")
    assert all(f"\n{task.name} " in out for task in cecsp.load("foundry.json").tasks)


def test_json_is_all_that_is_printed(cli):
    code, out, err = cli("solve depot.csv --json --explain --out why.json --plot new/depot.svg")
    assert (code, err, out) == (0, "", Path("why.json").read_text())
    assert json.loads(out)["explanation"]["conflict"] == ["bus-1", "bus-2", "bus-3"]
    assert "<svg" in Path("new/depot.svg").read_text()


def test_unknown_is_a_verdict_too(cli):
    code, out, _ = cli("solve foundry.json --time-limit 1e-9 --explain")
    assert code == 0
    assert "unknown" in out and "--time-limit" in out


@pytest.mark.parametrize("out", ["result.json", "schedule.csv"])
def test_odd_names_survive_and_steer_nothing(cli, tmp_path, out):
    names = ["../up", "=1+1", "'=1+1", " padded ", 'a,"b"\nc', "#1", "\x1b[2J", "炉", "007"]
    tasks = [Task(name, 0, 4, 1, 1, 2) for name in names]
    cecsp.save(Instance(9, tasks, "../../elsewhere"), "odd.json")
    before = set(tmp_path.parent.rglob("*"))
    assert "\x1b" not in cli(f"solve odd.json --out {out}")[1]
    assert set(tmp_path.parent.rglob("*")) - before == {tmp_path / out}
    assert cli(f"check odd.json {out}") == (0, "valid\n", "")
    with open(out, encoding="utf-8-sig", newline="") as file:  # noqa: PTH123
        assert not any(row[0].startswith("=") for row in csv.reader(file))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.json", "absent.json: cannot be read"),
        ("solve depot.csv --capacity nan", "capacity is nan"),
        ("solve depot.csv --epsilon 0", "epsilon must be"),
        ("solve depot.csv --plot depot.bmp", "end the name with .png"),
        ("solve depot.csv --out ./depot.csv", "would overwrite the instance"),
        ("solve depot.csv --out pair.json/result.json", "pair.json"),
        ("check pair.json foundry.json", "the field schedule is missing"),
        ("generate --size 0", "size must be"),
        ("generate --count 2 --out one.json", "must be a folder"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, line, message):
    code, out, err = cli(line)
    assert (code, out) == (2, "")
    assert message in err
    assert Path("depot.csv").read_bytes() == (EXAMPLES / "depot.csv").read_bytes()


@pytest.mark.parametrize(
    ("schedule", "code", "message"),
    [
        ([{"task": "1", "segments": [[0, 2, 2]]}, SECOND], 0, "valid"),
        ([{"task": 1, "segments": [[0, 2, 2]]}, SECOND], 0, "valid"),
        ([{"task": "1", "segments": [[0, 2, 2]]}, SECOND, SECOND], 1, "'b' is listed 2 times"),
        ([{"task": "1", "segments": [[1, 2, 2], [0, 1, 2]]}, SECOND], 1, "a gap or an overlap"),
        ([{"task": "1", "segments": [[0, 2, float("nan")]]}, SECOND], 1, "uses nan"),
        ([SECOND], 1, "'1' is not scheduled"),
        (None, 1, "holds no schedule"),
        ([{"task": "1", "segments": [[0, 2]]}], 2, "entry 1 of the schedule: a segment is [0, 2]"),
    ],
)
def test_check_needs_only_a_schedule(cli, schedule, code, message):
    Path("theirs.json").write_text(json.dumps({"schedule": schedule}))
    returned, out, err = cli("check pair.json theirs.json")
    assert returned == code
    assert message in out + err


def test_check_reads_a_table_that_a_spreadsheet_saved(cli):
    rows = "Plan\nUsage;Task;Start;End\n2;1;0,5;2\n1;b;0;4\n2;1;0;0,5\n"
    Path("plan.csv").write_text(rows, "utf-16")
    assert cli("check pair.json plan.csv")[0] == 0
    assert "exceeds the capacity 2.5" in cli("check pair.json plan.csv --capacity 2.5")[1]


def test_check_refuses_a_newer_result(cli):
    Path("theirs.json").write_text('{"format": 2}')
    assert "upgrade cecsp" in cli("check pair.json theirs.json")[2]


def test_generate(cli):
    out = cli("generate --family planted --size 6 --seed 3 --count 2 --out mine")[1]
    assert [*map(cecsp.load, out.split())] == [generate("planted", 6, seed) for seed in (3, 4)]
    cli("generate --out one.json")
    assert cecsp.load("one.json") == generate("random", 20, 0)


def test_solving_imports_no_heavy_library_and_suits_any_terminal(tmp_path):
    (tmp_path / "old.csv").write_bytes("name,r,d,W,bmin,bmax,B\né,0,4,4,1,2,3\n".encode("cp1252"))
    command = [sys.executable, "-X", "importtime", "-m", "cecsp", "solve", tmp_path / "old.csv"]
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(command, env=ascii_only, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numba" in imported
    assert not imported & {"hydra", "pandas", "matplotlib"}
    assert "\nwarning: " in done.stderr and "\n\\xe9 " in done.stdout


def test_progress_shows_on_a_terminal_and_ctrl_c_stops_native_code(tmp_path):
    pty = pytest.importorskip("pty")
    cecsp.save(generate("critical", 30, 4), tmp_path / "hard.json")
    screen, terminal = pty.openpty()
    options = ["--search", "milp", "--solver", "highs", "--time-limit", "600"]
    with subprocess.Popen(
        [sys.executable, "-m", "cecsp", "solve", tmp_path / "hard.json", *options],
        stderr=terminal,
        # A shell makes its background jobs ignore Ctrl-C, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            shown = b""
            while b"solving: 1 s of at most 600 s" not in shown:
                assert select.select([screen], [], [], 60)[0], shown
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 130
            assert b"Traceback" not in os.read(screen, 4096)
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)
