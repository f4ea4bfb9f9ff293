from cecsp import Instance, Task
from experiments.cases import labelled, loosened, times_pi
from experiments.rivals import compare


def test_the_variants_of_the_rigid_set_keep_their_sizes():
    rigid = labelled("rigid")
    assert (len(loosened(rigid)), len(times_pi(rigid))) == (19, 38)


def test_a_row_counts_verdicts_against_the_labels(tmp_path, capsys):
    fits, too_long = (Instance(1, [Task("a", 0, 1, energy, 1, 1)]) for energy in (1, 2))
    cases = [(fits, "feasible"), (fits, None), (fits, "infeasible"), (too_long, "infeasible")]
    compare("four", cases, ["time-indexed"], 600, tmp_path)
    assert "| four | time-indexed | 2 of 4 | 1 |" in capsys.readouterr().out
