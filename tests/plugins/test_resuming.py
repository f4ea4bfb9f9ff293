"""A run notices any change of a method, and only that."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from cecsp.plugins.fingerprint import files_of_command
from tests.plugins.support import rows_of, write_instances

NOTEBOOK = """
import dataclasses, enum, hashlib, typing
from cecsp.plugins.functions import by_name

Item = typing.TypeVar("Item")
WORDS = {"a", "b", "c", ("d", frozenset("efg"))}

class Kind(enum.Enum):
    FAST = 1
    SLOW = 2

@dataclasses.dataclass(frozen=True)
class Rule(typing.Generic[Item]):
    usage: int = 3

    def fits(self, name):
        return name in {"h", "i", "j", "k"}

RULES = {Rule(4), Rule(5)}

def solve(instance):
    return WORDS, RULES, Kind.FAST, "0123456789abcdef0123456789abcdef"

functions = {}
name = by_name(solve, functions)
print(hashlib.sha256(functions[name].content).hexdigest())
"""


def content_of(source, hash_seed=0, file="notebook.py"):
    Path(file).write_text(source)
    environment = os.environ | {"PYTHONHASHSEED": str(hash_seed)}
    return subprocess.check_output([sys.executable, file], env=environment)


def test_a_notebooks_method_is_the_same_in_another_process_and_place():
    assert content_of(NOTEBOOK) == content_of("\n\n" + NOTEBOOK, 1, "moved.py")


def test_each_edit_of_a_notebooks_method_makes_it_another():
    edits = [('"efg"', '"ef"'), ("SLOW = 2", "SLOW = 9"), ("= 3", "= 9"), ('"k"', '"z"')]
    edits += [("Rule(5)", "Rule(9)"), ("0123456789abcdef0", "f123456789abcdef0")]
    edits += [("fits(self, name)", "fits(self, *name)"), ('frozenset("efg")', 'tuple("efg")')]
    sources = [NOTEBOOK, *(NOTEBOOK.replace(old, new) for old, new in edits)]
    assert len(set(map(content_of, sources))) == len(sources)


def test_a_script_that_params_name_and_its_modules_are_part_of_the_method():
    write_instances("x")
    script = (
        "import json, sys, lab.core\njson.dump({'status': lab.core.STATUS}, open(sys.argv[1], 'w'))"
    )
    Path("mine.py").write_text(script)
    Path("lab").mkdir()
    command = f"'{Path(sys.executable).as_posix()}' -B {{script}} {{result}} {{instance}}"
    for status in ("unknown", "infeasible"):
        Path("lab/core.py").write_text(f"STATUS = {status!r}")
        rows = rows_of(search="command", command=command, params={"script": "mine.py"})
        assert rows.loc["x", "status"] == status


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a shell")
def test_a_command_within_a_command_counts_and_its_log_does_not():
    for name in ("solver", "log.txt"):
        Path(name).touch()
    Path("solver").chmod(0o755)
    files = files_of_command(["sh", "-c", "./solver {instance} > log.txt"], Path.cwd())
    assert {path.name for path in files} == {"sh", "solver"}
