from pathlib import Path

import pytest

from cecsp import InstanceError
from cecsp.harness import run
from cecsp.harness.store import read_results
from tests.harness.support import write


@pytest.fixture
def table(solved):
    return run(instances=write(Path("in"), "é", "b"), solver="highs") / "results.csv"


def test_a_table_saved_by_a_spreadsheet_reads_the_same(table):
    # Not 0 or empty, which is what a column that is overlooked would hold.
    rows = read_results(table.parent).assign(nodes=7, milps=3, cpu_seconds=0.5, proof="none")
    for frame, options in [
        (rows, {"sep": "\t", "encoding": "utf-16"}),
        (rows.rename(columns=str.title), {"sep": ";", "encoding": "utf-8-sig"}),
        (rows.astype({"nodes": float}).iloc[:, ::-1], {}),
        (rows.drop(columns="restarts"), {}),
    ]:
        frame.to_csv(table, index=False, **options)
        assert read_results(table.parent).equals(rows)


def test_a_damaged_table_is_refused_with_the_cause(table):
    data = table.read_bytes()
    for damaged, cause in [
        (b"", "lacks the column 'instance'"),
        (data[:-30], "row 3 has .* cells"),
        (data.decode().encode("cp1252"), "not UTF-8"),
    ]:
        table.write_bytes(damaged)
        with pytest.raises(InstanceError, match=cause):
            read_results(table.parent)
