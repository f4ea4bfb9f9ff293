import subprocess
import sys

import pytest

import cecsp
from cecsp import Instance, Segment, Task
from cecsp.cli import check, main, solve
from cecsp.cli.printing import MAX_SEGMENTS, schedule_table

HOSTILE = "x\x1b]0;t\x07\x9b2J\r\u202e"


def table(segments, **dates):
    instance = Instance(2, [Task("a", 0, 100, 1, 1, 2)], **dates)
    text = schedule_table(instance, {"a": [Segment(*each) for each in segments]})
    return [" ".join(line.split()) for line in text.splitlines()]


def test_many_segments_become_one_line_a_task():
    segments = [(at, at + 1, 1 + at % 2) for at in range(MAX_SEGMENTS + 1)]
    assert len(table(segments[:-1])) == MAX_SEGMENTS + 1
    header, row, _, hint = table(segments)
    assert (header, row) == ("task start end least most", "a 0.00 61.00 1.000 2.000")
    assert "--out" in hint


@pytest.mark.parametrize(
    ("start", "end", "row"),
    [
        (0, 1 - 1e-7, "2026-10-25 00:00 2026-10-25 01:00"),
        (0, 0.005, "2026-10-25 00:00:00 2026-10-25 00:00:18"),
        (2.5, 3.5, "2026-10-25 02:30+02:00 2026-10-25 02:30+01:00"),
    ],
)
def test_dates_are_as_fine_as_they_need_be(start, end, row):
    lines = table([(start, end, 1)], origin="2026-10-25", timezone="Europe/Oslo")
    assert lines[1] == f"a {row} 1.000"


@pytest.mark.parametrize("name", ["plan.csv", "plan.json"])
def test_check_accepts_what_a_dated_solve_saved(tmp_path, monkeypatch, capsys, name):
    instance = Instance(2, [Task("a", 0, 6, 22 / 3, 1, 2)], origin="2026-10-25T00:00+02:00")
    for command in (solve, check):
        monkeypatch.setattr(command, "read_instance", lambda _: instance)
    assert main(["solve", "site", "--out", str(tmp_path / name)]) == 0
    assert "2026-10-25" in capsys.readouterr().out
    assert "2026-10-25T" in (tmp_path / name).read_text("utf-8")
    assert main(["check", "site", str(tmp_path / name)]) == 0


def is_safe(text):
    return "\\x1b" in text and text.replace("\n", "").isprintable()


@pytest.mark.parametrize(
    "command",
    [
        ["solve", "site.json"],
        ["solve", "site.json", "--capacity", "1", "--explain"],
        ["solve", HOSTILE],
        ["solve", "site.json", "--out", HOSTILE],
        ["solve", "site.json", "--out", f"site.json/{HOSTILE}/plan.csv"],
        ["check", "site.json", "plan.csv"],
        ["check", "site.json", HOSTILE],
    ],
)
def test_no_name_sends_control_codes(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    cecsp.save(Instance(2, [Task(HOSTILE, 0, 2, 4, 1, 2)], HOSTILE), "site.json")
    (tmp_path / "plan.csv").write_text("task,start,end,usage\nb\x1b[2J,0,1,1\n")
    main(command)
    assert is_safe("".join(capsys.readouterr()))


def test_nor_does_a_stray_argument(capsys):
    with pytest.raises(SystemExit):
        main(["solve", "site.json", HOSTILE])
    assert is_safe(capsys.readouterr().err)


@pytest.mark.skipif(sys.platform == "win32", reason="no file can have this name")
def test_nor_does_a_warning(tmp_path):
    (path := tmp_path / f"{HOSTILE}.csv").write_bytes(b"caf\xe9\n")
    command = [sys.executable, "-m", "cecsp", "solve", path]
    printed = subprocess.run(command, capture_output=True, check=False).stderr.decode()
    assert "warning: " in printed
    assert is_safe(printed)
