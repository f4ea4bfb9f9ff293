import json
import os
import signal
import subprocess
import sys

import pytest

import cecsp
from cecsp.cli import main
from tests.support import ROOT

# Interrupts itself once the search has a schedule.
INTERRUPTING = """
import os, signal, sys
from cecsp.cli import main
from cecsp.search.core.record import Record

raise_bound = Record.raise_bound
def raise_bound_and_interrupt(record, bound):
    raise_bound(record, bound)
    if record.schedule:
        Record.raise_bound = raise_bound
        os.kill(os.getpid(), signal.SIGINT)
Record.raise_bound = raise_bound_and_interrupt
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main(sys.argv[1:]))
"""

# Interrupts itself whenever steadying begins, which then never ends.
INTERRUPTING_TWICE = """
import os, signal, sys, time
from cecsp.cli import main
from cecsp.search import finishing

def interrupt(*_):
    time.sleep(0.2)
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(600)
finishing.steadied_result = interrupt
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.parametrize(("objective", "value"), [("capacity", 2), ("cost", 4), ("completion", 2)])
def test_solve_and_check_agree_on_a_value(tmp_path, capsys, objective, value):
    table, out = tmp_path / "kiln.csv", tmp_path / "plan.json"
    table.write_text("name,release,deadline,energy,min_usage,max_usage\nkiln,0,2,4,1,3\n")
    options = ["--objective", objective] + ["--capacity", "2"] * (objective != "capacity")
    assert main(["solve", str(table), *options, "--json", "--out", str(out)]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["value"], result["optimal"]) == (pytest.approx(value), True)
    assert main(["check", str(table), str(out), *options]) == 0
    assert capsys.readouterr().out == f"valid\n{objective} {value}\n"


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="Windows has no such signals")
def test_ctrl_c_gives_the_best_schedule_and_its_bound():
    path = ROOT / "data" / "benchmark" / "planted-30-1.json"
    options = ["solve", str(path), "--objective", "completion", "--time-limit", "600", "--json"]
    command = [sys.executable, "-c", INTERRUPTING, *options]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=300, cwd=ROOT)
    result = cecsp.Result.from_dict(json.loads(ended.stdout))
    assert (ended.returncode, result.message) == (0, "stopped by Ctrl-C")
    assert result.bound < result.value and not cecsp.check(cecsp.load(path), result.schedule)


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="Windows has no such signals")
def test_ctrl_c_during_steadying_keeps_the_schedule():
    path = ROOT / "data" / "examples" / "foundry.json"
    options = ["solve", str(path), "--time-limit", "600", "--json"]
    command = [sys.executable, "-c", INTERRUPTING_TWICE, *options]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=300, cwd=ROOT)
    result = cecsp.Result.from_dict(json.loads(ended.stdout))
    assert (ended.returncode, result.message) == (0, "stopped by Ctrl-C")
    assert not cecsp.check(cecsp.load(path), result.schedule)


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="Windows has no such signals")
def test_ctrl_c_on_a_first_solve_waits_for_no_compiler(tmp_path):
    path = ROOT / "data" / "benchmark" / "planted-30-1.json"
    options = ["solve", str(path), "--objective", "completion", "--time-limit", "600"]
    patient = "from cecsp.search import warming; warming._seconds_to_interpret = 600"
    empty = {"NUMBA_CACHE_DIR": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    command = [sys.executable, "-c", patient + INTERRUPTING, *options]
    ended = subprocess.run(
        command, capture_output=True, text=True, timeout=300, cwd=ROOT, env=os.environ | empty
    )
    assert "feasible (stopped by Ctrl-C)" in ended.stdout
    assert "compiling" not in ended.stderr


def test_solve_stops_at_the_gap_that_was_asked_for(capsys):
    path = ROOT / "data" / "benchmark" / "planted-30-1.json"
    assert main(["solve", str(path), "--objective", "capacity", "--gap", "0.5", "--json"]) == 0
    result = cecsp.Result.from_dict(json.loads(capsys.readouterr().out))
    assert (1e-4 < result.gap <= 0.5, result.optimal, result.message) == (True, False, None)
