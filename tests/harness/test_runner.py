import json
import zipfile
from pathlib import Path

import pytest

import cecsp
from cecsp.harness import provenance, run, sweep
from cecsp.harness.folder import locked
from cecsp.harness.store import read_record, read_results
from tests.harness.support import instance, write


def go(**keys):
    return run(**{"instances": "in", "out": "out", "solver": "highs"} | keys)


def files(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_second_run_reuses_results_and_retries_errors(solved, capsys):
    write(Path("in"), "a", "fail", "b")
    first = read_results(go())
    assert read_results(go()).equals(first)
    assert solved == ["a", "fail", "b", "fail"]
    assert "Reused 2 of 3" in capsys.readouterr().err
    go(fresh=True)
    assert solved[4:] == ["a", "fail", "b"]


def test_an_interrupt_keeps_what_was_finished(solved):
    write(Path("in"), "a", "interrupt", "b")
    with pytest.raises(KeyboardInterrupt):
        go()
    assert list(read_results("out")["instance"]) == ["a"]


def test_other_settings_are_refused_and_nothing_is_touched(solved):
    write(Path("in"), "a")
    before = files(go())
    with pytest.raises(cecsp.SettingError, match=r"epsilon=0.1, not 1.*fresh=true"):
        go(epsilon=1)
    assert files("out") == before
    assert list(read_results(go(epsilon=1, fresh=True))["epsilon"]) == [1]


@pytest.mark.parametrize(("what", "other"), [("code_hash", "x"), ("library_versions", {"a": "1"})])
def test_results_of_another_solver_are_archived(solved, monkeypatch, capsys, what, other):
    write(Path("in"), "a")
    old = (go() / "solutions/a.json").read_bytes()
    monkeypatch.setattr(provenance, what, lambda: other)
    go()
    assert solved == ["a", "a"]
    assert "code or libraries changed" in capsys.readouterr().err
    assert zipfile.Path("out/superseded-1.zip", "solutions/a.json").read_bytes() == old


def test_the_code_hash_follows_the_solver_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr(provenance, "PACKAGE", tmp_path)
    hashes = [provenance.code_hash()]
    for layer in ("analysis", "search"):
        Path(layer).mkdir()
        Path(layer, "new.py").write_text("x = 1")
        hashes.append(provenance.code_hash())
    assert hashes[0] == hashes[1] != hashes[2]


def test_only_changed_instances_and_damaged_results_are_solved_again(solved):
    write(Path("in"), "same", "edited", "removed", "damaged")
    go()
    cecsp.save(instance("edited", energy=3), "in/1.json")
    Path("in/2.json").unlink()
    Path("out/solutions/damaged.json").write_text("")
    assert list(read_results(go())["instance"]) == ["same", "edited", "damaged"]
    assert solved[4:] == ["edited", "damaged"]
    assert len(list(Path("out/solutions").iterdir())) == 3
    assert zipfile.Path("out/superseded-1.zip", "solutions/removed.json").exists()


def test_a_folder_in_use_or_of_someone_else_is_left_alone(solved):
    write(Path("in"), "a")
    with locked(Path("out")), pytest.raises(cecsp.SettingError, match="another run"):
        go()
    Path("out/results.csv").write_text("mine")
    with pytest.raises(cecsp.SettingError, match="not the folder of a run"):
        go(fresh=True)
    assert Path("out/results.csv").read_text() == "mine"
    assert not solved


def test_a_newer_format_is_refused(solved):
    write(Path("in"), "a")
    (go() / "run.json").write_text('{"format": 2}')
    for action in (go, lambda: read_results("out")):
        with pytest.raises(cecsp.InstanceError, match="upgrade cecsp"):
            action()


def test_names_neither_steer_files_nor_lose_rows(solved, tmp_path):
    names = ["../../up", str(tmp_path / "abs"), "..", "a\\b", "CON", "é" * 300, "a\nb", "a\0b"]
    names += ["Case", "case", "NA", "007", "=1+1", "'quoted", 'a,"b"', "a\rb"]
    write(Path("in"), *names, "twin", "twin")
    expected = [*names, f"twin ({len(names)}.json)", f"twin ({len(names) + 1}.json)"]
    assert sorted(read_results(go())["instance"]) == sorted(expected)
    written = [path for path in tmp_path.rglob("*.json") if path.parent.name != "in"]
    assert {path.parent for path in written} == {tmp_path / "out", tmp_path / "out/solutions"}
    assert len({path.name.lower() for path in written} - {"run.json"}) == len(expected)
    assert "\n'=1+1," in Path("out/results.csv").read_text()
    go()
    assert len(solved) == len(expected)


def test_every_format_is_read_and_a_bad_file_costs_one_row(solved, tmp_path, capsys):
    folder = write(tmp_path / "in", "json")
    (folder / "cut.json").write_text('{"capacity": 2, "tasks": [')
    (folder / "table.csv").write_text("name,r,d,W,bmin,bmax\na,0,3,2,1,2\n")
    (folder / "laas.txt").write_text("1 2\n0 3 2 1 2 1 1 0\n")
    (folder / "utrecht").mkdir()
    (folder / "utrecht/constants.csv").write_text("resource_availability;2\n")
    (folder / "utrecht/jobs.csv").write_text("2;1;2;0;3;1;1\n")
    (folder / "LICENSE").write_text("All rights reversed.")
    for _ in range(2):  # the second time, the run's own files lie among the instances
        out = go(instances=folder, out=folder / "out", capacity=2)
    rows = read_results(out).set_index("instance")
    assert sorted(solved) == ["json", "laas", "table", "utrecht"]
    assert list(rows.index[rows["status"] == "error"]) == ["cut"]
    assert rows.loc["cut", "message"].startswith("cut.json")
    assert "skipped LICENSE" in capsys.readouterr().err
    assert not any(str(tmp_path).encode() in data for data in files(out).values())


def test_the_record_holds_the_provenance(solved):
    write(Path("in"), "a")
    record = read_record(go(seed=3))
    assert record["config"]["seed"] == 3
    assert record["instances"] == {"a": read_results("out")["instance_hash"][0]}
    assert {"cecsp", "highspy", "numba"} <= set(record["versions"])
    assert record["machine"]["cpu"]
    assert json.loads(Path("out/solutions/a.json").read_text())["status"] == "unknown"


def test_a_sweep_is_checked_whole_before_it_starts(solved):
    write(Path("in"), "a")
    with pytest.raises(cecsp.SettingError):
        sweep(instances="in", epsilon=[1, 0])
    assert not Path("results").exists()
    folders = sweep(instances="in", epsilon=[1, 2], solver="highs")
    assert [read_results(folder)["epsilon"][0] for folder in folders] == [1, 2]
