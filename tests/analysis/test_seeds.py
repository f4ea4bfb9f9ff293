import pandas as pd
import pytest

from cecsp.analysis import figures, formats, tables
from cecsp.analysis.figures.profiles import performance_ratios
from cecsp.analysis.loading import load_runs
from cecsp.analysis.report import write_report
from cecsp.analysis.seeds import pooled
from cecsp.harness.store import read_record, write_record
from tests.analysis.made_up import frame, row, standing, write_run

SINGLE = [row(name, seconds=1.9, search="paper", nodes=5) for name in "ab"]
SEEDS = [
    [row("a", seconds=0.1, nodes=10), row("b", seconds=0.1, nodes=1)],
    [row("a", seconds=0.3, nodes=20, seed=1), row("b", "unknown", seed=1, nodes=2)],
    [row("a", seconds=0.7, nodes=90, seed=2), row("b", "unknown", seed=2, nodes=3)],
]


@pytest.fixture
def results():
    return pooled(frame(*SINGLE, *SEEDS[0], *SEEDS[1], *SEEDS[2]))


def test_a_pool_counts_each_instance_once_and_shows_its_spread(results):
    single, pool = tables.summarise(results).to_dict("records")
    assert (single["run"], single["seeds"], single["solves"]) == ("paper, both", 1, 2)
    assert pd.isna(single["least_decided"])
    assert (pool["run"], pool["seeds"], pool["solves"]) == ("guided, both, 3 seeds", 3, 2)
    assert [pool["feasible"], pool["unknown"]] == pytest.approx([4 / 3, 2 / 3])
    assert [pool["least_decided"], pool["most_decided"]] == [0.5, 1]
    slowest = (0.8 * 10.1) ** 0.5 - 0.1
    assert [pool["least_seconds"], pool["most_seconds"]] == pytest.approx([0.1, slowest])
    assert "| 66.7% (50.0%\N{EN DASH}100.0%) |" in formats.to_markdown(tables.summarise(results))


def test_a_speedup_is_the_ratio_of_the_pooled_means(results):
    single, pool = tables.summarise(results)["mean_seconds"]
    (speedup,) = tables.speedups(results, "paper, both")["speedup"]
    assert speedup == pytest.approx(single / pool)


def test_a_pool_has_one_curve_in_a_band(results):
    figure = figures.solved_against_time(results)
    (axes,) = figure.axes
    assert axes.lines[1].get_ydata()[-1] == pytest.approx(4 / 3)
    (band,) = axes.collections
    assert {height for time, height in band.get_paths()[0].vertices if time == 10} == {1, 2}
    assert figure.legends[0].texts[1].get_text() == "guided, both, 3 seeds (1.3/2)"


def test_other_runs_face_the_median_seed_and_not_the_best(results):
    ratios = performance_ratios(results).groupby(["run", "instance"])["ratio"].agg(list)
    assert ratios["paper, both"].tolist() == [[pytest.approx(1.9 / 0.3)], [1]]
    assert ratios["guided, both, 3 seeds", "a"] == [1, 1, 1]
    marks = figures.paired_nodes(results).axes[0].collections
    assert [each.get_offsets().tolist() for each in marks] == [[], [[5, 20]], [], [[5, 2]]]


def test_the_gaps_of_a_pool_count_each_instance_once():
    rows = [row("a", seed=seed, **standing(10, bound)) for seed, bound in enumerate((10, 9))]
    (line,) = tables.gaps(pooled(frame(*rows))).to_dict("records")
    assert [line[key] for key in ("solves", "optimal", "worst_gap")] == [1, 0.5, 0.1]


def test_a_sweep_of_epsilon_and_seeds_is_one_line():
    rows = [row("a", epsilon=epsilon, seed=seed) for epsilon in (1.0, 2.0) for seed in (0, 1)]
    decided = figures.epsilon_effect(pooled(frame(*rows))).axes[0]
    assert (len(decided.lines), len(decided.collections)) == (1, 1)


def test_a_repeated_seed_or_other_code_stays_out_of_a_pool(tmp_path):
    seeds = {"a": 0, "b": 0, "c": 1, "d": 2, "e": 3}
    folders = [write_run(tmp_path / name, row("x", seed=seed)) for name, seed in seeds.items()]
    write_record(folders[-1], read_record(folders[-1]) | {"method_hash": "edited"})
    assert pooled(load_runs(*folders))["run"].str.removeprefix("guided, both, ").tolist() == [
        "seed 0 (a)",
        "seed 0 (b)",
        "2 seeds",
        "2 seeds",
        "seed 3",
    ]


def test_a_seed_that_is_repeated_elsewhere_leaves_its_sweep_whole(tmp_path):
    for seed in range(3):
        write_run(tmp_path / "sweep" / str(seed), row("x", seed=seed))
    write_run(tmp_path / "again", row("x", seed=0))
    labels = pooled(load_runs(tmp_path))["run"].str.removeprefix("guided, both").tolist()
    assert sorted(labels) == ["", *[", 3 seeds"] * 3]


def test_a_report_pools_seeds_and_keeps_a_table_of_each(tmp_path):
    for seed, rows in enumerate(SEEDS):
        write_run(tmp_path / "runs" / str(seed), *rows)
    assert write_report(tmp_path / "runs", out=tmp_path / "out") == []
    runs, seeds = (pd.read_csv(tmp_path / f"out/tables/{name}.csv") for name in ("runs", "seeds"))
    assert runs["run"].tolist() == ["guided, both, 3 seeds"]
    assert seeds[["seed", "feasible"]].to_numpy().tolist() == [[0, 2], [1, 1], [2, 1]]
