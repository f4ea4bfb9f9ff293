"""`only` and `shards`, and reading shards as one run."""

import json
import shutil
from pathlib import Path

import pytest

from cecsp import InstanceError, SettingError, regression
from cecsp.analysis.loading import load_runs
from cecsp.analysis.seeds import pooled
from cecsp.harness import provenance, run, sweep
from cecsp.harness.composing import compose_runs
from cecsp.harness.entries import read_entries
from cecsp.harness.parallel import workers
from cecsp.harness.shards import one_run
from cecsp.harness.store import read_results
from cecsp.instances import discovery, files
from tests.harness.support import write

KEYS = {"instances": "in", "solver": "highs"}


def in_shards(count, **keys):
    return sweep(**KEYS | {"shards": count, "shard": range(count), "out": "split"} | keys)


def test_only_takes_the_names_that_match_into_a_folder_of_their_own(solved):
    write(Path("in"), "a1", "b1", "a2", "A3")
    folders = {run(**KEYS, only=pattern) for pattern in ("a[1-3]", "a*")}
    assert solved == ["a1", "a2"] * 2 and len(folders) == 2
    with pytest.raises(SettingError, match=r"only=c\* matches no name; the first are 'a1'"):
        sweep(**KEYS, only=["b*", "c*"], out="none")
    assert not Path("none").exists()


def test_a_subset_does_not_replace_the_whole(solved):
    write(Path("in"), "a", "b")
    run(**KEYS, out="whole")
    for part in ({"only": "a"}, {"shards": 2, "shard": 0}):
        with pytest.raises(SettingError, match="give another out"):
            run(**KEYS, out="whole", **part)


def test_the_shards_of_the_benchmark_are_disjoint_and_alike():
    shards = [
        read_entries(each)[0] for each in compose_runs(["shards=4", "shard=0,1,2,3"], multirun=True)
    ]
    names = [entry.name for entries in shards for entry in entries]
    assert len(names) == len(set(names)) == 129
    tasks = [sum(len(entry.instance.tasks) for entry in entries) for entries in shards]
    assert max(tasks) < 1.1 * min(tasks)


def test_a_shard_opens_only_its_own_files(solved, monkeypatch):
    write(Path("in"), *"abcdefgh")
    opened, read_bytes = set(), files.read_bytes
    for module in (discovery, files):
        monkeypatch.setattr(module, "read_bytes", lambda path: opened.add(path) or read_bytes(path))
    run(**KEYS, shards=4, shard=1)
    assert len(solved) == 2 and len(opened) <= 4  # two more tell the set from another


def test_a_subset_is_split_evenly(solved):
    write(Path("in"), "a1", "b", "c", "a2")
    assert [len(read_results(each)) for each in in_shards(2, only="a*")] == [1, 1]


def test_shards_read_as_the_whole_run_also_with_twin_names_and_an_empty_one(solved):
    write(Path("in"), "twin", "twin", "b")
    Path("in/README.md").write_text("Not an instance.")
    whole = load_runs(run(**KEYS, out="whole"))
    for number, folder in enumerate(in_shards(5)):
        shutil.move(folder, f"machine{number}")
    joined = load_runs(*Path().glob("machine*"))
    columns = ["instance", "instance_hash", "run", "conditions"]
    assert joined[columns].equals(whole[columns])


def test_missing_shards_are_named_and_other_code_does_not_join(solved, monkeypatch):
    write(Path("in"), *"abc")
    whole = run(**KEYS, out="whole")
    in_shards(3, shard=[1])
    assert "lacks 2 of its 3 shards: 0, 2." in regression.compare(whole, "split").notes[0]
    monkeypatch.setattr(provenance, "code_hash", lambda: "other")
    in_shards(3, shard=[0, 2])
    with pytest.warns(UserWarning, match="lacks") as caught:
        assert load_runs("split")["run"].nunique() == len(caught) == 2
    with pytest.raises(InstanceError, match="several runs"):
        regression.compare(whole, "split")


@pytest.mark.parametrize("others", ["abc", "xy"])
def test_shards_of_other_files_do_not_join(solved, others):
    write(Path("in"), "a", "b")
    in_shards(2, shard=[0])
    write(Path("in"), *others)
    in_shards(2, shard=[1])
    with pytest.warns(UserWarning, match="lacks"):
        assert load_runs("split")["run"].nunique() == 2


def test_a_repeated_experiment_is_two_runs_and_a_repeated_shard_an_error(solved):
    write(Path("in"), "a", "b")
    first, _ = in_shards(2)
    shutil.copytree("split", "again")
    assert load_runs("split", "again")["run"].value_counts().tolist() == [2, 2]
    shutil.copytree(first, "split/copy")
    with pytest.raises(InstanceError, match="hold the same shard"):
        load_runs("split")


def test_seeds_in_shards_pool_and_every_machine_counts(solved):
    write(Path("in"), "a", "b")
    *_, last = in_shards(2, seed=[0, 1])
    assert pooled(load_runs("split"))["seed_share"].tolist() == [0.5] * 4
    record = json.loads((last / "run.json").read_text())
    (last / "run.json").write_text(
        json.dumps(record | {"machine": {"cpu": "Abacus"}, "versions": {}})
    )
    for folder in Path("split").glob("*seed0*"):
        shutil.rmtree(folder)
    assert len(provenance.cpus(one_run(Path("split")).record)) == 2
    assert "different versions of highspy" in one_run(Path("split")).doubts()[0]


@pytest.mark.parametrize(
    ("variables", "counts"),
    [
        ({}, [16, 15, 32]),
        ({"SLURM_CPUS_PER_TASK": "3", "SLURM_CPUS_ON_NODE": "6"}, [3, 2, 3]),
        ({"SLURM_CPUS_ON_NODE": "1"}, [1, 1, 1]),
    ],
)
def test_a_job_keeps_to_the_cores_that_slurm_gave_it(variables, counts, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 16)
    monkeypatch.setattr("os.environ", variables)
    assert [workers(n_jobs) for n_jobs in (-1, -2, 32)] == counts
