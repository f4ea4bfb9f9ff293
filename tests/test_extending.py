"""The examples of the contributor's page work, each with one new module and one new line."""

import re
import shutil
import subprocess
import sys

import pytest

from cecsp.search import warm_up
from tests.support import ROOT

EXAMPLE = re.compile(r"^```python title=(\S+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FOUNDRY = str(ROOT / "data" / "examples" / "foundry.json")


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Run Python on a copy of the package that has the examples in it."""
    warm_up()  # so that the copy finds its kernels compiled
    copy = tmp_path_factory.mktemp("copy")
    for folder in ("cecsp", "conf", "data"):
        shutil.copytree(ROOT / folder, copy / folder)
    for path, text in EXAMPLE.findall((ROOT / "docs" / "contributing.md").read_text("utf-8")):
        (copy / path).write_text(text, "utf-8")
    for path, anchor, line in (
        ("cecsp/objectives/__init__.py", '    "completion",\n', '    "ends",\n'),
        ("cecsp/objectives/__init__.py", '    "completion",\n', '    "makespan",\n'),
        ("cecsp/search/guided/deciding.py", '    "cecsp.search.guided",\n', '    "at_once",\n'),
        (
            "cecsp/search/objectives/shortfall/minimising.py",
            '    "cecsp.search.objectives.shortfall",\n',
            '    "just_one",\n',
        ),
    ):
        (copy / path).write_text((copy / path).read_text().replace(anchor, anchor + line))
    return lambda *words: subprocess.check_output([sys.executable, *words], cwd=copy, text=True)


def test_the_objective_works_in_every_command(python):
    option = ("--objective", "ends")
    solved = python("-m", "cecsp", "solve", FOUNDRY, *option, "--out", "plan.json")
    assert "foundry: feasible, ends" in solved
    assert "valid\nends" in python("-m", "cecsp", "check", FOUNDRY, "plan.json", *option)
    keys = (f"instances={FOUNDRY}", "objective=ends", "time_limit=1")
    assert "Median gap" in python("-m", "cecsp", "run", *keys)


def test_the_threshold_objective_is_minimised(python):
    solved = python(
        "-m", "cecsp", "solve", FOUNDRY, "--objective", "makespan", "--time-limit", "99"
    )
    assert re.match(r"foundry: feasible, makespan 10\.08\d*, bound 10\.08\d*, optimal", solved)


def test_the_method_takes_its_turn(python):
    script = (
        "from cecsp import *; instance = Instance(9, [Task('a', 1, 9, 8, 1, 4)]);"
        "import cecsp.search.guided.deciding as deciding; del deciding.METHODS[1:];"
        "print(solve(instance, steady=False).schedule['a'])"
    )
    assert python("-c", script) == "(Segment(start=1.0, end=3.0, usage=4.0),)\n"


def test_the_method_for_shortfall_takes_its_turn(python):
    script = (
        "from cecsp import *; tasks = [Task(n, 0, 2, e, 1, 4) for n, e in zip('ab', (5, 8))];"
        "from cecsp.search.objectives.shortfall.minimising import METHODS; del METHODS[1:];"
        "print(solve(Instance(4, tasks), objective='shortfall').value)"
    )
    assert python("-c", script) == "5.0\n"
