"""What `cases/released-api.toml` lists keeps working. The interface may grow, and lose nothing."""

import argparse
import csv
import inspect
import subprocess
import sys
import tomllib
from importlib import import_module
from inspect import Parameter
from operator import attrgetter
from pathlib import Path

import pandas as pd
import pytest
import yaml
from cecsp.model.settings import Settings

import cecsp
from cecsp import Instance, Task, harness, regression
from cecsp.cli import main
from cecsp.harness.store import read_results
from tests.support import ROOT

RELEASED = tomllib.loads((ROOT / "tests" / "cases" / "released-api.toml").read_text("utf-8"))
BY_PLACE = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
BY_NAME = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)

# Each line starts without cecsp, since an earlier import may set the attribute that it lacks.
RUN_EACH_LINE_AFRESH = """
import sys
for line in sys.stdin:
    for name in [name for name in sys.modules if name.partition(".")[0] == "cecsp"]:
        del sys.modules[name]
    try:
        exec(line, {})
    except (ImportError, AttributeError) as error:
        print(f"{line.strip()}: {error}")
print("done")
"""


def parse_signature(text):
    return inspect.signature(eval(f"lambda {text[1:-1]}: None"))


def broken_calls(released, current):
    """Return each reason why a call that fits the released signature may fail, or do otherwise."""
    old, new = released.parameters, current.parameters
    old_places = [name for name in old if old[name].kind in BY_PLACE]
    new_places = [name for name in new if new[name].kind in BY_PLACE]
    old_kinds = {each.kind for each in old.values()}
    new_kinds = {each.kind for each in new.values()}
    faults = [f"{kind.name} is lost" for kind in VARIADIC if kind in old_kinds - new_kinds]
    if Parameter.VAR_POSITIONAL not in old_kinds:  # or a new place would take one of `*args`
        new_places = new_places[: len(old_places)]
    if new_places != old_places:
        faults.append(f"the places of {old_places} are taken by {new_places}")
    for name, was in old.items():
        if was.kind not in BY_NAME:
            continue
        if name not in new or new[name].kind not in BY_NAME:
            faults.append(f"{name} is lost")
        elif not keeps_default(was.default, new[name].default):
            faults.append(f"the default of {name} has changed")
    for name in new.keys() - old.keys():
        if new[name].default is Parameter.empty and new[name].kind not in VARIADIC:
            faults.append(f"{name} is new and required")
    return faults


def keeps_default(released, current):
    if released is ...:
        return current is not Parameter.empty
    return released is Parameter.empty or released == current


@pytest.mark.parametrize(
    ("released", "current", "is_broken"),
    [
        ("(a, b=1)", "(a, b=1, c=2, *, d=3, **more)", False),
        ("(a, *, b=1, c=2)", "(a=0, *, b=1.0, new=0, c=2)", False),
        ("(a, b=1)", "(a)", True),
        ("(a, b=1)", "(a, c=1)", True),
        ("(a=0, b=1)", "(b=1, a=0)", True),
        ("(a, b=1)", "(a, new=0, b=1)", True),
        ("(a, b=1)", "(a, b=2)", True),
        ("(a, b=...)", "(a, b)", True),
        ("(a, b=1)", "(a, *, b=1)", True),
        ("(a, b=1)", "(a, /, b=1)", True),
        ("(a, *, b=1)", "(a, **more)", True),
        ("(a)", "(a, *, b)", True),
        ("(a, **more)", "(a)", True),
        ("(*paths)", "(first=None, *paths)", True),
    ],
)
def test_growth_is_told_from_breakage(released, current, is_broken):
    assert bool(broken_calls(parse_signature(released), parse_signature(current))) == is_broken


def test_every_form_of_import_works_as_a_programs_first():
    lines = ["import cecsp; cecsp.instances.read_series"]
    for module, names in RELEASED["modules"].items():
        lines.append(f"import {module}; " + "; ".join(f"{module}.{name}" for name in names))
        package, _, last = module.rpartition(".")
        if package:
            uses = "; ".join(f"{last}.{name}" for name in names)
            lines.append(f"from {package} import {last}; {uses}")
    command = [sys.executable, "-c", RUN_EACH_LINE_AFRESH]
    assert subprocess.check_output(command, input="\n".join(lines), text=True, cwd=ROOT) == "done\n"


@pytest.mark.parametrize("module", RELEASED["modules"])
def test_a_module_keeps_its_names_and_signatures(module):
    for name, signature in RELEASED["modules"][module].items():
        found = getattr(import_module(module), name)
        if signature:
            assert broken_calls(parse_signature(signature), inspect.signature(found)) == [], name


@pytest.mark.parametrize("package", RELEASED["__all__"])
def test_a_star_import_gives_the_same_names(package):
    names = {}
    exec(f"from {package} import *", names)
    assert set(RELEASED["__all__"][package]) <= names.keys()


@pytest.mark.parametrize("method", RELEASED["methods"])
def test_a_method_keeps_its_signature(method):
    current = inspect.signature(attrgetter(method)(cecsp))
    assert broken_calls(parse_signature(RELEASED["methods"][method]), current) == []


def test_what_is_returned_keeps_its_attributes():
    crowded = Instance(3, [Task("a", 0, 2, 4, 1, 3), Task("b", 0, 2, 3, 1, 3)])
    result = cecsp.solve(crowded, objective="capacity", time_limit=600)
    explanation = cecsp.explain(crowded, time_limit=600)
    run = ROOT / "tests" / "cases" / "format-1" / "run"
    returned = {
        "Task": crowded.tasks[0],
        "Instance": crowded,
        "Result": result,
        "Statistics": result.statistics,
        "Mark": result.history[-1],
        "Segment": result.schedule["a"][0],
        "Explanation": explanation,
        "Overload": explanation.overload,
        "Comparison": regression.compare(run, run),
    }
    for kind, names in RELEASED["attributes"].items():
        assert [name for name in names if not hasattr(returned[kind], name)] == [], kind
    for kind in ("Mark", "Segment"):  # programs unpack these, so they cannot grow
        assert list(returned[kind]._fields) == RELEASED["attributes"][kind]


def test_statuses_and_errors_keep_their_kinds():
    assert {name: cecsp.Status[name] for name in RELEASED["statuses"]} == RELEASED["statuses"]
    assert issubclass(cecsp.SettingError, cecsp.InstanceError)
    assert issubclass(cecsp.InstanceError, ValueError)
    assert issubclass(cecsp.ReadingWarning, UserWarning)


@pytest.mark.parametrize("option", RELEASED["reading_options"])
def test_the_readers_keep_their_options(option):
    path = ROOT / "data" / "examples" / "depot.csv"
    unset = {option: False if option == "skip_bad_rows" else None}
    assert cecsp.load(path, **unset) == cecsp.load(path)
    assert cecsp.from_frame(pd.read_csv(path), name="depot", **unset) == cecsp.load(path)


def arguments_of(command, monkeypatch):
    """Return what the command's `--help` shows: each argument by its flags, or by its place."""
    parsers = []
    monkeypatch.setattr(argparse.ArgumentParser, "print_help", lambda self: parsers.append(self))
    with pytest.raises(SystemExit):
        main([command, "--help"])
    actions = parsers[0]._actions
    positionals = [action for action in actions if not action.option_strings]
    by_place = {str(place): action for place, action in enumerate(positionals, 1)}
    return by_place | {flag: action for action in actions for flag in action.option_strings}


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_arguments(command, monkeypatch):
    current = arguments_of(command, monkeypatch)
    released = {
        flag: was for flags, was in RELEASED["commands"][command].items() for flag in flags.split()
    }
    assert released.keys() <= current.keys()
    for flag, was in released.items():
        action = current[flag]
        assert action.nargs == was.get("nargs"), flag
        assert isinstance(action, argparse._AppendAction) or not was.get("repeats"), flag
        default = action.default.as_posix() if isinstance(action.default, Path) else action.default
        assert default == was.get("default", False if action.nargs == 0 else None), flag
        if action.choices is not None:
            assert "choices" in was and set(was["choices"]) <= set(action.choices), flag
    for flag, action in current.items():
        if action.required and action.nargs != "*":
            assert released.get(flag, {}).get("required"), flag


def composed(capsys, *overrides):
    """Return the config of the first run."""
    assert main(["run", "--cfg", "job", *overrides]) == 0, capsys.readouterr().err
    return next(yaml.safe_load_all(capsys.readouterr().out))


def test_a_run_keeps_its_keys_and_their_defaults(capsys):
    released, current = yaml.safe_load(RELEASED["run"]["defaults"]), composed(capsys)
    assert released.pop("parallel").items() <= current["parallel"].items()
    assert {key: current[key] for key in released} == released
    scalars = {key: value for key, value in released.items() if value != {}}
    overrides = [f"{key}={'null' if value is None else value}" for key, value in scalars.items()]
    assert composed(capsys, *overrides).keys() == current.keys()


@pytest.mark.parametrize("line", RELEASED["run"]["other_keys"])
def test_a_run_keeps_its_dotted_keys(capsys, line):
    assert composed(capsys, *line.split())["instances"] == "benchmark"


@pytest.mark.parametrize("group", RELEASED["run"]["groups"])
def test_a_run_keeps_the_options_of_each_group(capsys, group):
    for option in RELEASED["run"]["groups"][group]:
        config = composed(capsys, f"{group}={option}")
        if group == "parallel":
            assert config["parallel"]["backend"] == option
        elif group != "preset":
            assert config[group] == option
            assert getattr(Settings(**{group: option}), group) == option


@pytest.mark.parametrize("name", RELEASED["run"]["instance_sets"])
def test_a_run_keeps_its_sets_of_instances(name, tmp_path, capsys):
    (tmp_path / "file").touch()  # a run looks for its instances first, and then stops at this
    assert main(["run", f"instances={name}", f"out={tmp_path / 'file'}"]) == 2
    assert "out must be a folder" in capsys.readouterr().err


def test_results_keep_their_columns_in_order(tmp_path):
    (tmp_path / "bad.json").write_text("{")  # which gets a row without a solve
    folder = harness.run(instances=tmp_path / "bad.json", out=tmp_path / "a")
    written = next(csv.reader((folder / "results.csv").read_text("utf-8").splitlines()))
    read = read_results(folder).columns
    released = RELEASED["results_columns"]
    for columns in (written, read):
        assert [column for column in columns if column in released] == released


def test_the_files_that_users_run_or_copy_stay_in_place():
    assert [name for name in RELEASED["files"] if not (ROOT / name).is_file()] == []
