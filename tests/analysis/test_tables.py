import math

import numpy as np
import pytest

from cecsp.analysis import tables
from cecsp.analysis.runs import labelled
from cecsp.analysis.statistics import bootstrap_interval, shifted_geometric_mean
from tests.analysis.made_up import frame, row


def test_shifted_geometric_mean():
    assert shifted_geometric_mean([0.1, 0.7]) == pytest.approx(0.3)
    assert shifted_geometric_mean([0, 30], shift=10) == pytest.approx(10)
    assert math.isnan(shifted_geometric_mean([]))


def test_the_bootstrap_interval_of_a_mean_is_the_textbook_one():
    sample = np.random.default_rng(1).normal(size=400)
    margin = 1.96 * sample.std() / 20
    expected = (sample.mean() - margin, sample.mean() + margin)
    assert bootstrap_interval(sample) == pytest.approx(expected, abs=0.1 * margin)


def test_a_summary_accounts_for_every_solve():
    results = frame(
        row("a", seconds=0.0, nodes=2, milps=3, adjustments=6),
        row("b", "infeasible", 0.0, proved_by="flow", nodes=1),
        row("c", "unknown", 10.3, time_limit=9.9, nodes=9),
        row("d", "error", 0.0, time_limit=9.9, nodes=0),
    ).assign(run="x")
    assert tables.summarise(results).iloc[0].to_dict() == {
        "run": "x",
        "solves": 4,
        "decided": 0.5,
        "feasible": 1,
        "by_windows": 0,
        "by_energetic": 0,
        "by_flow": 1,
        "by_search": 0,
        "unknown": 1,
        "error": 1,
        "mean_seconds": pytest.approx(0.9),
        "nodes": 4,
        "milps": 1,
        "adjustments": 2,
    }


def test_groups_keep_rows_without_a_family_and_the_order_of_the_runs():
    results = frame(
        row("a", test="flow", family=""), row("b", test="flow"), row("a", test="both", family="")
    )
    table = tables.summarise(results, ["family", "run"])
    assert table[["family", "run"]].to_numpy().tolist() == [
        ["(none)", "guided, flow"],
        ["(none)", "guided, both"],
        ["random", "guided, flow"],
    ]


def test_labels_name_what_varies_and_never_merge_runs():
    results = frame(
        row("a", epsilon=0.1, folder="one"),
        row("a", epsilon=5.0, folder="two"),
        row("a", epsilon=5.0, folder="three"),
        row("a", search="milp", folder="four"),
    )
    assert labelled(results)["run"].tolist() == [
        "guided, both, ε=0.1",
        "guided, both, ε=5 (two)",
        "guided, both, ε=5 (three)",
        "milp",
    ]


def test_speedups_resample_instances_in_pairs():
    times = {"a": 0.01, "b": 0.3, "c": 2.0}
    first = [row(name, seconds=times[name], search="paper") for name in times]
    second = [row(name, seconds=times[name]) for name in reversed(times)]
    table = tables.speedups(frame(*first, *second, row("unshared", "unknown")), "paper, both")
    assert table.iloc[0].tolist() == ["paper, both", "guided, both", 1, 1, 1]


def test_speedups_charge_the_limit_for_an_undecided_solve():
    results = frame(row("a", "error", 0.0, search="milp"), row("a", seconds=2.5))
    assert tables.speedups(results, "milp")["speedup"].tolist() == [pytest.approx(4)]


def test_only_opposite_verdicts_on_the_same_content_disagree():
    results = frame(
        row("disputed"),
        row("renamed", "infeasible", test="flow", instance_hash="hash of disputed"),
        row("open"),
        row("open", "unknown", test="flow"),
        row("namesake"),
        row("namesake", "infeasible", test="flow", instance_hash="another"),
    )
    assert tables.disagreements(results)["instance"].tolist() == ["disputed", "renamed"]
