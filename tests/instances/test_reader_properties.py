"""Whatever a file holds, a reader returns a valid instance or raises `InstanceError`."""

import json
import re
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cecsp
from cecsp import Instance, InstanceError, Task
from cecsp.instances import discover
from cecsp.instances.formats.schedules import read_entries
from tests.instances.test_formats import CONSTANTS, JOBS, JSON, LAAS, utrecht
from tests.instances.test_table import CLEAN, GERMAN

pytestmark = pytest.mark.filterwarnings("ignore::cecsp.ReadingWarning")
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=120)

SAMPLES = {
    "a.json": JSON,
    "a.csv": CLEAN,
    "b.csv": GERMAN,
    "a.txt": LAAS,
    "u/jobs.csv": JOBS,
    "u/constants.csv": CONSTANTS,
}
SCHEDULES = [
    '{"schedule": [{"task": "1", "segments": [[0, 2, 5]]}]}',
    "task,start,end,usage\n1,0,2,5",
]
ODD = ["", "0", "-1", "1e400", "1e-400", "9" * 400, "nan", "null", "true", "[]", "{}", "[[]]", '"']
ODD += ['""', ",", ";", ":", "\n", "\t", "#", "1,250", "\0", '"\\ud800"', "²", "٣", "name", "r"]


@st.composite
def damaged(draw, text):
    tokens = re.findall(r'"[^"]*"|[\w.]+|.|\n', text)
    for _ in range(draw(st.integers(1, 3))):
        odd = st.sampled_from(ODD) | st.sampled_from(tokens) | st.text(max_size=3)
        tokens[draw(st.integers(0, len(tokens) - 1))] = draw(odd)
    data = "".join(tokens).encode(draw(st.sampled_from(["utf-8", "utf-16"])))
    return draw(st.sampled_from([data, data, data[: draw(st.integers(0, len(data)))]]))


@st.composite
def instances(draw):
    amounts = st.floats(1e-3, 1e6)
    tasks = []
    for name in draw(st.sets(st.text(min_size=1).filter(str.strip), min_size=1, max_size=4)):
        release = draw(st.integers(-(10**9), 10**9)) / 7
        low, width = draw(amounts), draw(amounts)
        slopes = sorted(draw(st.lists(amounts, min_size=2, max_size=5)), reverse=True)
        points = [(low + k * width, rate) for k, rate in enumerate(accumulate(slopes))]
        curve = draw(st.sampled_from([None, points]))
        deadline = release + draw(amounts)
        tasks.append(Task(name, release, deadline, draw(amounts), low, points[-1][0], curve))
    return Instance(draw(amounts), tasks, tasks[0].name, draw(st.sampled_from([None, "mine"])))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


@pytest.mark.parametrize("name", SAMPLES)
@seeded
@given(data=st.data())
def test_reader_returns_an_instance_or_raises_instance_error(folder, name, data):
    utrecht(folder / "u")
    path = folder / name
    path.write_bytes(data.draw(damaged(SAMPLES[name]) | st.binary(max_size=12)))
    assert folder / "u" in discover(folder)[0]
    try:
        instance = cecsp.load(path)
    except InstanceError as error:
        assert str(folder) in str(error)
    else:
        assert (
            cecsp.from_dict(json.loads(json.dumps(instance.to_dict(), allow_nan=False))) == instance
        )


@seeded
@given(content=st.sampled_from(SCHEDULES).flatmap(damaged))
def test_a_schedule_that_was_read_can_be_checked(folder, content):
    instance = cecsp.from_dict(json.loads(JSON))
    (folder / "schedule").write_bytes(content)
    try:
        entries = read_entries(folder / "schedule", instance)
    except InstanceError:
        return
    assert cecsp.check(instance, dict(entries))


def test_the_samples_are_read_while_they_are_whole(tmp_path):
    """Or a reader that refuses everything would have the properties above."""
    utrecht(tmp_path / "u")
    for name, text in SAMPLES.items():
        (tmp_path / name).write_bytes(text.encode())
        assert len(cecsp.load(tmp_path / name).tasks) == 2, name
    instance = cecsp.from_dict(json.loads(JSON))
    for text in SCHEDULES:
        (tmp_path / "schedule").write_text(text)
        assert dict(read_entries(tmp_path / "schedule", instance)) == {"1": [(0, 2, 5)]}


@seeded
@given(instance=instances())
def test_json_survives_a_round_trip(folder, instance):
    cecsp.save(instance, folder / "saved.json")
    assert cecsp.load(folder / "saved.json") == instance
