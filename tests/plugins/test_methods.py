"""Anyone's function or program, from the command line, a config or Python."""

import json
import re
import sys
from functools import partial
from pathlib import Path
from threading import Lock

import pytest

import cecsp
from cecsp import SettingError
from cecsp.analysis.report import write_report
from cecsp.cli import main
from cecsp.harness import run, sweep
from cecsp.harness.composing import compose_runs
from cecsp.harness.store import read_record, read_results
from cecsp.plugins.functions import by_name
from experiments import harness_faults as faults
from tests.plugins.support import FITS, rows_of, write_instances

METHOD = """
import cecsp

def solve(instance, time_limit, seed, objective, usage=2, note=""):
    import math, beside
    LATER = beside.LATER
    with open("calls", "a") as calls:
        print(time_limit, seed, objective, usage, repr(note), file=calls)
    schedule = {"a": [(LATER, LATER + 2 / usage, usage)]}
    return cecsp.Result("", cecsp.Status.FEASIBLE, 99.0, schedule, value=-1, bound=0.5)
"""
PROGRAM = """#!/bin/sh
printf '%s\\n' "$@" > arguments
grep -q '"capacity"' "$1" || exit 4
printf '%s' "$3" > "$2"
"""
needs_shell = pytest.mark.skipif(sys.platform == "win32", reason="the program is a shell script")


@pytest.fixture(autouse=True)
def files():
    write_instances("x")
    Path("mine.py").write_text(METHOD)
    Path("beside.py").write_text("LATER = 0")
    Path("program").write_text(PROGRAM)
    Path("program").chmod(0o755)


def calls():
    return Path("calls").read_text().splitlines()


def test_a_function_gets_what_its_signature_names_and_the_harness_keeps_the_score(tmp_path):
    keys = {"objective": "completion", "seed": 7, "params": {"usage": 1, "note": "a, b"}}
    row = rows_of(search=f"{tmp_path}/mine.py:solve", out="out", **keys).loc["x"]
    assert calls() == ["120.0 7 completion 1 'a, b'"]
    assert (row["search"], row["params"]) == ("mine.py:solve", '{"note": "a, b", "usage": 1}')
    assert (row["value"], row["bound"], row["bound_by"]) == (2, 0.5, "claim")
    assert row["seconds"] < 99
    assert not any(str(tmp_path) in each.read_text() for each in Path("out").rglob("*.*"))


def test_a_change_of_source_or_parameters_solves_again_and_nothing_else_does(capsys):
    def solves(**params):
        before = len(calls()) if Path("calls").exists() else 0
        rows_of(search="mine:solve", out="out", params=params)
        return len(calls()) - before

    assert (solves(), solves()) == (1, 0)
    Path("mine.py").write_text(METHOD + "# edited")
    assert solves() == 1
    Path("beside.py").write_text("LATER = 1")
    assert (solves(), solves(usage=1)) == (1, 1)
    assert capsys.readouterr().err.count("The method's source or parameters changed") == 3
    assert len(list(Path("out").glob("superseded-*.zip"))) == 3


def test_a_module_in_a_package_is_found_from_the_current_folder_and_watched():
    Path("lab").mkdir()
    Path("lab/__init__.py").touch()
    Path("lab/methods.py").write_text("def solve(_):\n from . import core\n return core.ANSWER")
    for answer, status in ((FITS, "feasible"), ("None", "unknown")):
        Path("lab/core.py").write_text(f"ANSWER = {answer}")
        assert rows_of(search="lab.methods:solve").loc["x", "status"] == status


def test_a_notebooks_function_solves_again_when_a_module_that_it_imports_changes():
    def solve(instance):
        import beside

        return beside.ANSWER

    for answer, status in ((FITS, "feasible"), ("None", "unknown")):
        Path("beside.py").write_text(f"ANSWER = {answer}")
        assert rows_of(search=solve).loc["x", "status"] == status


def test_a_method_that_waits_is_warned_of_and_not_solved_again(capsys):
    Path("mine.py").write_text("import time\ndef solve(_): sum(range(99999)); time.sleep(0.5)")
    for _ in range(2):
        rows_of(search="mine.py:solve", out="out")
    printed = capsys.readouterr().err
    assert printed.count("got less than a core") == 1 and "Reused 1 of 1" in printed
    assert any("less than a core" in each for each in write_report("out", out="report"))


def test_parameters_sweep_and_a_config_gives_a_name():
    Path("lab/search").mkdir(parents=True)
    config = "# @package _global_\nsearch: mine.py:solve\nparams: {note: mine}\n"
    Path("lab/search/steady.yaml").write_text(config)
    keys = ["search=steady", "params.usage=1,2", "instances=in", "out=out"]
    assert main(["run", "-m", "--config-dir", "lab", *keys]) == 0
    assert calls() == ["10.0 0 none 1 'mine'", "10.0 0 none 2 'mine'"]
    folders = sorted(Path("out").iterdir())
    assert [read_results(each).loc[0, "search"] for each in folders] == ["steady"] * 2
    assert read_record(folders[0])["config"]["method"] == "mine.py:solve"


@needs_shell
def test_in_a_sweep_over_searches_each_key_goes_to_those_that_take_it():
    command = "command='./program' {instance} {result} \"{usage}\" ${x}"
    keys = ["search=guided,mine.py:solve,command", command, "params.usage=1,2"]
    runs = compose_runs(keys, multirun=True)
    assert [run.plugin and (run.plugin.name, run.plugin.keywords["usage"]) for run in runs] == [
        None,
        *[(name, usage) for name in ("mine.py:solve", "command") for usage in (1, 2)],
    ]
    assert runs[-1].plugin.command == ("./program", "{instance}", "{result}", "{usage}", "${x}")


def test_a_notebooks_functions_sweep_beside_ours():
    def scaled(instance, usage):
        return {"a": [(0, instance.tasks[0].energy / usage, usage)]}

    def ours(instance, time_limit):
        return cecsp.solve(instance, time_limit=time_limit)

    methods = ["guided", partial(scaled, usage=1), lambda _: None, lambda _: "infeasible", ours]
    folders = sweep(search=methods, instances="in", n_jobs=1)
    rows = [read_results(folder).loc[0] for folder in folders]
    assert [(row["search"].rpartition(":")[2], row["status"]) for row in rows] == [
        ("guided", "feasible"),
        ("scaled", "feasible"),
        ("lambda", "unknown"),
        ("lambda_2", "infeasible"),
        ("ours", "feasible"),
    ]


def test_a_cell_that_is_run_again_is_the_same_method_unless_it_or_its_helper_changed():
    def content(helper, file):
        scope = {"__name__": "__main__"}
        source = f"def helper(): return {helper}\ndef solve(instance): return helper()"
        exec(compile("\n" * len(file) + source, file, "exec"), scope)
        functions = {}
        name = by_name(scope["solve"], functions)
        return functions[name].content

    assert content(1, "cell 1") == content(1, "cell 22") != content(2, "cell 1")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"search": "mine"}, "or give MODULE:FUNCTION"),
        ({"search": "absent:solve"}, "cannot be imported: ModuleNotFoundError"),
        ({"search": "absent.py:solve"}, "there is no file absent.py"),
        ({"search": "mine.py:absent"}, "has no attribute 'absent'"),
        ({"search": "beside.py:LATER"}, "is no function"),
        ({"search": "broken.py:solve"}, "SyntaxError: invalid syntax (broken.py, line 1)"),
        ({"search": "dies.py:solve"}, "cannot be imported: the method died (exit code 5)"),
        ({"search": "runs.py:solve"}, "importing it starts a run; put that under if __name__"),
        ({"search": "mine.py:solve", "params": {"usgae": 1}}, "params.usgae would have no effect"),
        ({"search": "mine.py:solve", "params": {"seed": 1}}, "would hide the run's own seed"),
        ({"search": lambda instance, tries: None}, "missing a required argument: 'tries'"),
        ({"search": partial(print, file=Lock())}, "cannot be sent to a worker"),
        ({"params": {"tries": 1}}, "search=guided takes no params"),
        ({"search": "command"}, "search=command needs a command"),
        ({"search": "command", "command": "./program {instance}"}, "lacks {result}"),
        ({"search": "command", "command": "absent {instance} {result}"}, "'absent' cannot be run"),
        ({"command": "./program {instance} {result}"}, "command needs search=command"),
        ({"extra_test": "mine.py:solve"}, "extra_test needs search=paper"),
        ({"search": "paper", "branching": "best"}, "branching must be narrowest, widest or"),
    ],
)
def test_a_bad_method_is_refused_before_any_work(keys, message):
    Path("broken.py").write_text("def (")
    Path("runs.py").write_text("from cecsp.harness import run; run(search='runs.py:solve')")
    Path("dies.py").write_text("import os; os._exit(5)")
    with pytest.raises(SettingError, match=re.escape(message)):
        run(instances="in", out="out", **keys)
    assert not Path("out").exists()


def test_opening_a_run_folder_imports_nothing():
    Path("mine.py").write_text(METHOD + "open('imported', 'w')")
    rows_of(search="mine:solve", out="out")
    Path("imported").unlink()
    assert main(["report", "out", "--out", "report"]) == 0
    assert main(["compare", "out", "out"]) == 0
    assert not Path("imported").exists()


def answer_of(result, **keys):
    command = "./program {instance} {result} {answer} '{seed} {time_limit} {objective}' ${x} {y}"
    params = {"answer": result if isinstance(result, str) else json.dumps(result)}
    return rows_of(search="command", command=command, params=params, **keys).iloc[0]


@needs_shell
def test_a_program_gets_its_words_as_they_are_and_never_an_instances_name():
    write_instances("$(touch hacked); `touch hacked`")
    row = answer_of({"schedule": [{"task": "a", "segments": [[0, 1, 2]]}], "nodes": 5})
    assert (row["status"], row["nodes"], row["search"]) == ("feasible", 5, "command")
    given, answer, _, *rest = Path("arguments").read_text().splitlines()
    assert (Path(given).name, Path(answer).name) == ("instance.json", "result.json")
    assert rest == ["0 120.0 none", "${x}", "{y}"]
    assert not Path("hacked").exists() and not Path(given).exists()


@needs_shell
@pytest.mark.parametrize(
    ("result", "status", "message"),
    [
        ({"status": "infeasible"}, "infeasible", ""),
        ({"status": "unknown", "message": "gave up"}, "unknown", "gave up"),
        ({"status": "feasible"}, "error", "answered feasible without a schedule"),
        ({"status": "done"}, "error", "status is 'done'"),
        ({"verdict": "feasible"}, "error", 'give an object with a "schedule" or a "status"'),
        ("{", "error", "the program's result cannot be read"),
    ],
)
def test_what_a_program_writes(result, status, message):
    row = answer_of(result)
    assert row["status"] == status and message in row["message"]


@needs_shell
@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            "echo oh no >&2; exit 3",
            "the program failed (exit code 3); its output ended with: oh no",
        ),
        ("kill -SEGV $$", "the program failed (SIGSEGV)"),
        ("true", "the program wrote no result"),
        ('echo > "$1"', "the program changed its instance"),
    ],
)
def test_a_program_that_fails_is_run_again_once_it_is_mended(body, message):
    Path("program").write_text(f"#!/bin/sh\n{body}")
    assert answer_of({"status": "unknown"})["message"] == message
    Path("program").write_text(PROGRAM)
    assert answer_of({"status": "unknown"})["status"] == "unknown"


@needs_shell
def test_the_rows_of_a_program_that_changed_during_the_run_are_not_reused(capsys):
    Path("program").write_text(PROGRAM + "touch program")  # the same content, as if restored
    for _ in range(2):
        assert answer_of({"status": "unknown"})["message"] == "the program changed during the run"
    assert capsys.readouterr().err.count("the rows may be of two programs") == 2


@needs_shell
def test_a_rebuilt_program_solves_again():
    assert answer_of({"status": "unknown"})["status"] == "unknown"
    Path("program").write_text(PROGRAM + """echo '{"status": "infeasible"}' > "$2" """)
    assert answer_of({"status": "unknown"})["status"] == "infeasible"


@needs_shell
def test_a_file_a_notebooks_function_and_a_program_run_on_dask(tmp_path):
    pytest.importorskip("distributed")
    with faults.dask_cluster(tmp_path / "cluster", 1) as (address, _):
        keys = {"parallel": "dask", "parallel.address": address, "n_jobs": -1}
        assert rows_of(search="mine.py:solve", **keys).loc["x", "status"] == "feasible"
        assert rows_of(search=lambda _: "infeasible", **keys).loc["x", "proved_by"] == "claim"
        assert answer_of({"status": "unknown", "message": "hi"}, **keys)["message"] == "hi"
