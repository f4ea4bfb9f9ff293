import pytest

from cecsp.objectives import OBJECTIVES
from tests.steadying.restless import STRANGERS


@pytest.fixture(autouse=True)
def strangers_are_objectives(monkeypatch):
    for name, objective in STRANGERS.items():
        monkeypatch.setitem(OBJECTIVES, name, objective)
