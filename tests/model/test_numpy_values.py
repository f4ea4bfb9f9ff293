import json
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

from cecsp import Instance, InstanceError, Result, Status, Task, check, from_dict, from_frame
from cecsp.settings import Settings

CURVE = [[1, 1], [4, 4]]
TASK = Task("a", 0, 6, 8, 1, 4, CURVE)
INSTANCE = Instance(5, [TASK], "n", "f")
NOT_NUMBERS = [
    *(np.True_, pd.NA, pd.NaT, np.float32("nan"), np.ma.masked, np.str_("1"), np.complex64(1)),
    *(np.timedelta64(1, "ns"), np.datetime64(1, "ns"), pd.Timedelta(1)),
    *(np.ones(1), np.ones(2), pd.Series([1, 2]), pd.DataFrame([[1]])),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [np.uint8, np.int64, np.float16, np.float32, np.array])
@pytest.mark.parametrize("table", [np.array, pd.DataFrame, pd.Series])
def test_they_become_python_values(kind, table):
    task = Task(np.str_("a"), *map(kind, (0, 6, 8, 1, 4)), table(CURVE))
    instance = Instance(kind(5), pd.Series([task]), np.str_("n"), np.str_("f"))
    assert repr(instance.with_load(kind(1))) == repr(INSTANCE)
    settings = Settings(np.str_("flow"), kind(1), time_limit=kind(2), seed=np.int8(3))
    assert repr(asdict(settings)) == repr(asdict(Settings("flow", 1, time_limit=2, seed=3)))
    rows = table([[kind(0), kind(2), kind(4)]])
    assert check(instance, {np.str_("a"): rows}) == []
    result = Result("n", Status.FEASIBLE, kind(1), {"a": rows})
    assert json.loads(json.dumps(result.to_dict()))["schedule"][0]["segments"] == [[0, 2, 4]]


@pytest.mark.parametrize("tasks", [np.array, pd.Series, pd.DataFrame, lambda t: [pd.Series(t[0])]])
def test_from_dict_takes_them(tasks):
    entry = TASK.to_dict() | {"name": np.int64(7), "efficiency": np.array(CURVE)}
    data = INSTANCE.to_dict() | {"format": np.int64(1), "tasks": tasks([entry])}
    expected = replace(INSTANCE, tasks=[replace(TASK, name="7")])
    assert from_dict(data) == from_dict(pd.Series(data)) == expected


def test_an_array_of_points_is_read_or_refused_but_never_ignored():
    frame = pd.DataFrame([TASK.to_dict() | {"efficiency": np.array(CURVE)}]).convert_dtypes()
    assert from_frame(frame, np.float32(5)).tasks == (TASK,)
    stray = frame.rename(columns={"efficiency": "curve"})
    with pytest.raises(InstanceError, match="name it efficiency"):
        from_frame(stray, 5)
    with pytest.raises(InstanceError, match="name it efficiency"):
        from_dict({"tasks": stray}, 5)


@pytest.mark.parametrize("value", NOT_NUMBERS, ids=lambda value: type(value).__name__)
def test_the_rest_is_refused_by_name(value):
    for field in ("energy", "efficiency"):
        with pytest.raises(InstanceError, match=field):
            replace(TASK, **{field: value})
    for key in asdict(Settings()):
        with pytest.raises(InstanceError, match=key):
            Settings(**{key: value})


@pytest.mark.parametrize("value", [pd.NA, np.timedelta64(2, "ns"), np.ones(2), "2"], ids=repr)
def test_check_refuses_what_is_no_number(value):
    with pytest.raises(InstanceError, match="task 'a'"):
        check(INSTANCE, {"a": [(0, value, 4)]})
