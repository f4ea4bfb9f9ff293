import pytest

from experiments.counted import counting_effort


@pytest.fixture
def counted_time():
    """Let `time_limit` count effort, so that a solve gets equally far on any machine."""
    with counting_effort():
        yield
