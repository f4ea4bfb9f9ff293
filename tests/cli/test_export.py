import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import gurobipy
import highspy
import pytest

import cecsp
from cecsp import Instance, Task
from cecsp.cli import main
from cecsp.lp import gurobi
from tests.support import cases

MODELS = ["event", "on-off", "time-indexed"]
KILNS = Instance(
    4,
    [Task("a", 10, 14, 4, 2, 4), Task("b", 10, 14, 4, 2, 4, weight=3)],
    base_load=[(11, 2), (12, 0)],
    prices=[(10, 5), (11, 1), (12, 2)],
)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(path) != highspy.HighsStatus.kError
    with ThreadPoolExecutor(1) as executor:  # whose scheduler no other test has sized
        executor.submit(highs.run).result()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def by_gurobi(path):
    with gurobi.environment() as env, gurobipy.read(path, env) as model:
        model.optimize()
        if model.Status == gurobipy.GRB.INFEASIBLE:
            return None
        assert model.Status == gurobipy.GRB.OPTIMAL
        return model.ObjVal


def by_cbc(path):
    subprocess.run(["cbc", path, "solve", "solution", "cbc.txt"], capture_output=True, check=True)
    answer = Path("cbc.txt").read_text().splitlines()[0]
    Path("cbc.txt").unlink()
    if "infeasible" in answer.lower():
        return None
    assert answer.startswith("Optimal")
    return float(answer.split()[-1])


def by_glpk(path):
    form = "--lp" if path.endswith(".lp") else "--freemps"
    subprocess.run(["glpsol", form, path, "-w", "glpk.txt"], capture_output=True, check=True)
    answer = Path("glpk.txt").read_text()
    value = re.search(r"^s .* (\S+)$", answer, re.MULTILINE)[1]
    return float(value) if re.search(r"Status: +(INTEGER )?OPTIMAL", answer) else None


PROGRAMS = {"cbc": by_cbc, "glpsol": by_glpk}
SOLVERS = [by_highs, by_gurobi, *(PROGRAMS[name] for name in PROGRAMS if shutil.which(name))]
READINGS = 2 * len(SOLVERS)


def optima(instance, *options):
    """Return what each solver finds in each format: the optimum, or None if there is none."""
    cecsp.save(instance, "in.json")
    found = []
    for path in ("model.mps", "model.lp"):
        assert main(["export", "in.json", "--out", path, *options]) == 0
        found += [solve(path) for solve in SOLVERS]
    return found


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("instance", "expected"), [pytest.param(*case, id=case[0].name) for case in cases("traps")]
)
def test_all_solvers_read_the_label_of_a_trap(instance, expected, model):
    assert optima(instance, "--model", model) == [0 if expected == "feasible" else None] * READINGS


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("objective", "best"), [("cost", 14), ("completion", 3 * 11 + 12.5)])
def test_the_objective_is_in_the_units_of_the_instance(model, objective, best):
    found = optima(KILNS, "--model", model, "--objective", objective)
    assert found == pytest.approx([best] * READINGS, rel=2e-4)


def test_the_step_sets_the_grid():
    halves = Instance(1, [Task(name, 0, 1, 0.5, 1, 1) for name in "ab"])
    assert optima(halves, "--model", "time-indexed", "--step", "1") == [None] * READINGS
    assert optima(halves, "--model", "time-indexed", "--step", "0.5") == [0] * READINGS


def test_it_takes_the_reading_options():
    Path("jobs.csv").write_text("release,deadline,energy,min_usage,max_usage\n0,1,2,1,2\n")
    for capacity, expected in (("1", None), ("2", 0)):
        options = ["--capacity", capacity, "--model", "on-off", "--out", "new/jobs.LP"]
        assert main(["export", "jobs.csv", *options]) == 0
        assert by_highs(str(Path("new/jobs.LP").rename("jobs.lp"))) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--model event --out model.txt", "end the name with .mps or .lp"),
        ("--model event --out in.json", "end the name with .mps or .lp"),
        ("--model event --out link.mps", "would overwrite the instance"),
        ("--model event --out in.json/model.mps", "is a file, and not a folder"),
        ("--model event --out model.mps --step 1", "only for --model time-indexed"),
        ("--model time-indexed --out model.mps --step 0", "step must be a number above 0"),
        ("--model time-indexed --out model.mps --step 1e-9", "give a longer step"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(options, message, capsys):
    cecsp.save(KILNS, "in.json")
    Path("link.mps").hardlink_to("in.json")
    assert main(["export", "in.json", *options.split()]) == 2
    assert message in capsys.readouterr().err
    assert cecsp.load("in.json") == KILNS
    assert sorted(path.name for path in Path().iterdir()) == ["in.json", "link.mps"]
