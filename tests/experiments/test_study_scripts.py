"""The scripts with their real presets and instances. Solving is replaced, as it takes minutes."""

import shutil
from dataclasses import asdict

import pandas as pd
import pytest

import cecsp
from cecsp.analysis.loading import load_runs
from cecsp.analysis.studies import completion
from experiments import study_completion, study_epsilon, study_general, study_strength, study_tests
from tests.analysis.made_up import row, write_run


@pytest.fixture(autouse=True)
def instant_runs(monkeypatch):
    def run_all(configs):
        for config in configs:
            paths = sorted(config.source.glob("*.json"))
            settings = asdict(config.settings) | config.plugin_columns()
            yield write_run(config.folder, *(row(path.stem, **settings) for path in paths))

    monkeypatch.setattr("cecsp.harness.runner.run_all", run_all)
    monkeypatch.setattr("cecsp.analysis.statistics.RESAMPLES", 10)


def test_study_1_covers_each_test_under_each_search(tmp_path):
    study_tests.main(tmp_path)
    results = load_runs(tmp_path / "reference" / "tests")
    tests = ("energetic", "flow", "both")
    runs = [f"{search}, {test}" for search in ("guided", "paper") for test in tests] + [
        "milp",
        "on-off",
        "time-indexed",
    ]
    assert results["run"].value_counts().to_dict() == dict.fromkeys(runs, 129)
    assert results[["epsilon", "solver", "time_limit"]].drop_duplicates().to_numpy().tolist() == [
        [0.1, "highs", 10]
    ]


def test_study_2_spans_tree_to_milp_within_its_budget(tmp_path):
    study_epsilon.main(tmp_path)
    results = load_runs(tmp_path / "reference" / "epsilon")
    horizon = max(cecsp.load(path).horizon for path in tmp_path.glob("studies/*/instances/*"))
    assert set(results["search"]) == {"paper", "milp"}
    assert results["epsilon"].min() < 1e-3 and results["epsilon"].max() >= horizon
    assert results["instance"].nunique() == 30
    assert results["time_limit"].sum() / 2 <= 240


def test_study_3_stores_what_its_notebook_reads(tmp_path, monkeypatch):
    monkeypatch.setattr(study_strength, "FAMILIES", ("random",))
    monkeypatch.setattr(study_strength, "COUNT_BY_SIZE", {3: 6, 4: 6})
    monkeypatch.setattr(study_strength, "VARIED", 1)
    monkeypatch.setattr(study_strength, "LEVELS", {"concavity_kept": (0, 1)})
    study_strength.main(tmp_path)
    for name in ("survey.csv", "variations.csv"):
        fresh, stored = (
            (root / "reference" / "strength" / name).read_text().splitlines()[0]
            for root in (tmp_path, study_strength.RESULTS)
        )
        assert fresh == stored


def test_study_4_compares_with_published_values(tmp_path, monkeypatch):
    def run_all(configs):
        standing = {"objective": "completion", "value": 100, "bound": 90, "gap": 0.1}
        shutil.rmtree(configs[0].folder, ignore_errors=True)
        yield write_run(configs[0].folder, *(row(name, **standing) for name in "abc"))

    monkeypatch.setattr("cecsp.harness.runner.run_all", run_all)
    table = tmp_path / "published.csv"
    table.write_text("instance,best,optimal\na,123.456,no\nb,100,yes\nc,95,no\n")
    study_completion.main(str(tmp_path), str(table), tmp_path)
    stored = tmp_path / "reference" / "completion"
    assert "| 10 | 3 | 3 | 2 | 1 | 1.67% |" in (stored / "summary.md").read_text("utf-8")
    released = completion.by_size(pd.read_csv(stored / "compared.csv"))
    assert released.loc[1, ["beaten", "met", "missed"]].tolist() == [1, 1, 1]
    table.write_text("instance,best,optimal\na,80,no\n")
    with pytest.raises(cecsp.InstanceError, match="a has a bound above the published"):
        study_completion.main(str(tmp_path), str(table), tmp_path)


def test_study_4_compares_penalties_apart_and_also_with_a_published_0(tmp_path, monkeypatch):
    def run_all(configs):
        assert [config.settings.objective for config in configs] == ["penalty"]
        values = {"a": 0, "b": 2, "c": 3}
        rows = (row(name, objective="penalty", value=values[name], bound=0) for name in values)
        yield write_run(configs[0].folder, *rows)

    monkeypatch.setattr("cecsp.harness.runner.run_all", run_all)
    table = tmp_path / "published.csv"
    table.write_text("instance,best,optimal\na,0,yes\nb,0,no\nc,8,no\n")
    study_completion.main(str(tmp_path), str(table), tmp_path, objective="penalty")
    (stored,) = (tmp_path / "reference").iterdir()
    assert stored.name == "penalty"
    assert "| 10 | 3 | 3 | 2 | 1 | 33.33% |" in (stored / "summary.md").read_text("utf-8")
    assert pd.read_csv(stored / "compared.csv")["excess"].tolist() == [0, 2, -5]


def test_study_5_encloses_each_share_in_its_proved_range(tmp_path, monkeypatch):
    standings = {"unbroken": (100, 90), "pausing": (80, 75), "hulls": (60, 60)}

    def run_all(configs):
        rows = []
        for instance in map(cecsp.load, configs[0].source.iterdir()):
            variant = instance.name.split("_")[-1]
            assert {task.may_pause for task in instance.tasks} == {variant == "pausing"}
            assert variant != "hulls" or not any(task.is_general for task in instance.tasks)
            value, bound = standings[variant]
            rows.append(row(instance.name, objective="capacity", value=value, bound=bound))
        yield write_run(configs[0].folder, *rows)

    monkeypatch.setattr("cecsp.harness.runner.run_all", run_all)
    monkeypatch.setattr(study_general, "AT_ONCE", (2, 4))
    study_general.main(tmp_path)
    summary = (tmp_path / "reference" / "general" / "summary.md").read_text("utf-8")
    assert "| on-off | 4 | 20.00 | 11.11 | 25.00 | 25.00 | 20.00 | 25.00 |" in summary


@pytest.mark.parametrize("trial", [{"subset": "random-10-*"}, {"time_limit": 1}])
def test_a_trial_of_a_study_leaves_the_reference_alone(tmp_path, trial):
    def stored():
        return {path: path.read_bytes() for path in tmp_path.glob("reference/**/*.csv")}

    study_epsilon.main(tmp_path)
    before = stored()
    shutil.rmtree(tmp_path / "studies")
    study_epsilon.main(tmp_path, **trial)
    assert before and stored() == before
    assert (tmp_path / "trials" / "epsilon" / "summary.md").exists()
