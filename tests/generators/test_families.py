import pytest

import cecsp
from cecsp.generators.families import BENCHMARK_FAMILIES, generate
from cecsp.inference.critical_load import critical_load
from tests.support import ROOT

BENCHMARK = sorted((ROOT / "data" / "benchmark").glob("*.json"))


@pytest.mark.parametrize("family", BENCHMARK_FAMILIES)
def test_the_frozen_files_follow_the_recipe(family):
    stored = [cecsp.load(path) for path in BENCHMARK if path.name.startswith(family)]
    assert len(stored) == 43
    for instance in stored:
        _, size, seed = instance.name.split("-")
        if family != "critical" or size == "10":  # finding the load of a large one takes a while
            assert generate(family, int(size), int(seed)) == instance


def test_critical_instances_straddle_the_flow_threshold():
    loads = [1 / critical_load(generate("critical", 8, seed), "flow") for seed in range(1, 6)]
    assert loads == pytest.approx([0.9, 0.95, 0.98, 0.995, 1.01], rel=1e-4)
