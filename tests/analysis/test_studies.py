import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from cecsp import Instance, Task
from cecsp.analysis.studies import strength
from cecsp.analysis.studies.reference import store_runs
from tests.analysis.made_up import row, write_run

CONCAVE = Task("a", 2, 6, 10, 1, 5, [(1, 3), (3, 7), (5, 9)])


def test_properties():
    instance = Instance(10, [CONCAVE, Task("linear", 0, 8, 1, 3, 5)])
    assert strength.describe(instance) == pytest.approx(
        {"tasks": 2, "usage_ratio": 0.4, "window_share": 0.75, "concavity": 0.2}
    )


def test_each_change_does_what_its_name_says():
    lowered = strength.with_usage_ratio(CONCAVE, 0.1)
    assert (lowered.min_usage, lowered.rate(0.5), lowered.rate(4)) == (0.5, 1.5, 8)
    stretched = strength.with_window_stretched(CONCAVE, 2)
    assert (stretched.release, stretched.deadline) == (2, 10)
    rates = [strength.with_concavity_kept(CONCAVE, share).rate(1) for share in (0, 0.5, 1)]
    assert rates == pytest.approx([1.8, 2.4, 3])


def test_the_gap_is_positive_where_the_flow_test_fails_first():
    # The flow test sees 3 units beside the walls and 4 under them. Intervals see less.
    walls = [Task(f"wall {start}", start, start + 1, 1.9, 0, 4) for start in (1, 3)]
    instance = Instance(2, [Task("long", 0, 5, 3.5, 0, 1), *walls])
    found = strength.survey([instance]).iloc[0]
    assert found["load_flow"] == pytest.approx(7 / 7.3, rel=1e-4)
    assert found["gap"] == pytest.approx(100 * np.log(found["load_energetic"] * 7.3 / 7), abs=0.01)
    assert found["gap"] > 1


def test_variations_change_one_property_of_the_same_instance():
    instance = Instance(2, [Task("a", 0, 4, 2, 1, 1)])
    table = strength.vary([instance], {"window_stretch": (1, 3)})
    assert table["load_flow"].tolist() == pytest.approx([2, 6], rel=1e-4)


def test_winners_count_small_gaps_as_ties():
    gaps = pd.DataFrame({"family": "x", "gap": [2, 1, 0.05, -0.05, -1]})
    counts = strength.winners(gaps, ["family"]).iloc[0]
    assert counts[["flow_stronger", "tie", "energetic_stronger"]].tolist() == [2, 2, 1]
    assert counts["low"] < counts["mean_gap"] == pytest.approx(0.4)


def test_effects_are_paired_by_instance():
    variations = pd.DataFrame(
        {"instance": list("abba"), "change": "x", "level": [1, 1, 2, 2], "gap": [0, 10, 13, 3]}
    )
    assert strength.effects(variations).iloc[0].tolist() == ["x", 1, 2, 3, 3, 3]


def test_a_partial_correlation_discounts_a_common_cause():
    cause, *noises = np.random.default_rng(0).normal(size=(3, 2000))
    pair = np.column_stack([cause + noise for noise in noises])
    assert strength.partial_rank_correlation(pair) == pytest.approx(spearmanr(pair).statistic)
    assert abs(strength.partial_rank_correlation(np.column_stack([pair, cause]))) < 0.08


def test_stored_runs_replace_the_old_ones_and_leave_out_schedules(tmp_path):
    target = tmp_path / "reference"
    write_run(target / "old", row("a", epsilon=9.0))
    run = write_run(tmp_path / "run", row("a"))
    (run / "solutions").mkdir()
    assert store_runs([run], target)["epsilon"].tolist() == [0.1]
    stored = sorted(path.relative_to(target).as_posix() for path in target.glob("*/*"))
    assert stored == ["guided-both-eps0.1/results.csv", "guided-both-eps0.1/run.json"]


def test_runs_with_an_error_never_become_the_reference(tmp_path):
    old = write_run(tmp_path / "reference" / "old", row("a"))
    with pytest.raises(SystemExit, match="Nothing was stored"):
        store_runs([write_run(tmp_path / "run", row("a", "error"))], old.parent)
    assert list(old.parent.iterdir()) == [old]
