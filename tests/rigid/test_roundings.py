import numpy as np

from cecsp.rigid.dual_feasible import named_roundings, roundings


def test_many_usages_give_a_small_table_of_roundings_that_a_proof_can_name():
    usage = np.random.default_rng(0).uniform(0.2, 0.6, 2000)
    rows = roundings(usage)
    assert rows.size < 2_000_000
    named = {row.tobytes() for _, _, row in named_roundings(usage)}
    assert len(named) > len(rows) and all(row.tobytes() in named for row in rows)
