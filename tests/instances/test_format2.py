"""Format 2 is read where it may be meant, and a default capacity works in every format."""

import json
from dataclasses import replace

import pytest

import cecsp
from cecsp import Instance, InstanceError, ReadingWarning, Task
from tests.instances.test_formats import JOBS, JSON, LAAS, SAVED_AS, utrecht, write

PLAIN = Instance(9, [Task("a", 0, 4, 6, 1, 2)], "site")
FULL = replace(
    PLAIN,
    tasks=[replace(PLAIN.tasks[0], weight=2)],
    base_load=[(0, 4), (2, -1)],
    prices=[(0, 0.3)],
    origin="2026-03-28T00:00+01:00",
    timezone="Europe/Oslo",
)
DATA = FULL.to_dict()


@pytest.mark.parametrize("form", SAVED_AS)
def test_round_trip(tmp_path, form):
    cecsp.save(FULL, tmp_path / "a.json")
    text = (tmp_path / "a.json").read_text()
    assert cecsp.load(write(tmp_path / "b.json", SAVED_AS[form](text))) == FULL


def test_the_stated_format_decides():
    unstated = {key: value for key, value in DATA.items() if key != "format"}
    assert cecsp.from_dict(unstated) == FULL
    with pytest.warns(ReadingWarning, match="format 1 has no .*base_load, prices, weight"):
        assert cecsp.from_dict(DATA | {"format": 1}) == PLAIN
    with pytest.warns(ReadingWarning, match="ignored origin"):
        assert cecsp.from_dict(unstated | {"origin": "a survey"}).origin is None
    with pytest.raises(InstanceError, match="origin is 'a survey'"):
        cecsp.from_dict(DATA | {"origin": "a survey"})
    with pytest.raises(InstanceError, match="'base_loads' a misspelling"):
        cecsp.from_dict(json.loads(json.dumps(DATA).replace("base_load", "base_loads")))


def test_a_default_capacity_yields_to_the_files_own(tmp_path):
    capacities = {
        write(tmp_path / "a.json", JSON): 10,
        write(tmp_path / "b.json", JSON.replace('"capacity": 10.0,', "")): 7,
        write(tmp_path / "a.txt", LAAS): 10,
        write(tmp_path / "a.csv", "r,d,W,bmin,bmax,B\n0,4,6,1,2,10\n0,4,6,1,2,\n"): 10,
        write(tmp_path / "b.csv", "r,d,W,bmin,bmax\n0,4,6,1,2\n"): 7,
        utrecht(tmp_path / "a"): 10,
        utrecht(tmp_path / "b", constants="other;1\n"): 7,
    }
    for path, capacity in capacities.items():
        assert cecsp.load(path, defaults={"capacity": 7}).capacity == capacity
        assert cecsp.load(path, 3, defaults={"capacity": 7}).capacity == 3


@pytest.mark.parametrize("cell", ["", "-1", "high"])
def test_a_utrecht_weight_that_is_none_still_loads(tmp_path, cell):
    with pytest.warns(ReadingWarning, match="row 1: the weight"):
        instance = cecsp.load(utrecht(tmp_path, JOBS.replace("2.60", cell)))
    assert [task.weight for task in instance.tasks] == [1, 4.42]
