from itertools import product

import pytest

from cecsp.analysis.pairs import pairs
from cecsp.analysis.report.answer import answers
from cecsp.analysis.seeds import pooled
from tests.analysis.made_up import found, frame, row


def valued(method, values, **columns):
    return [
        found(method, str(name), *([] if value is None else [(1, value)]), **columns)
        for name, value in enumerate(values)
    ]


def p_by_all_signs(signed_ranks):
    sums = [sum(signs) for signs in product(*((rank, -rank) for rank in signed_ranks))]
    return sum(abs(each) >= abs(sum(signed_ranks)) for each in sums) / len(sums)


def test_differences_are_ranked_as_shares_and_a_missing_schedule_loses_most():
    ours = [1000, 10, -10, 0, 5, 7, None, 100.001, 0, None]
    other = [1100, 20, -8, 3, 4.9, None, 9, 100, 0, None]
    (line,) = pairs(frame(*valued("a", ours), *valued("b", other))).to_dict("records")
    assert [line[name] for name in ("wins", "ties", "losses")] == [5, 3, 2]
    assert line["p_value"] == pytest.approx(p_by_all_signs([2, 4, 3, 5, -1, 6.5, -6.5]))


def test_values_are_compared_even_where_both_have_the_gap_1():
    table = pairs(frame(*valued("a", [0]), *valued("b", [1]), *valued("c", [5])))
    assert table["wins"].tolist() == [1, 1, 1]


def test_holm_corrects_over_all_pairs():
    first = [100] * 8
    second = [101, 102, 103, 104, 105, 106, 107, 108]
    third = [100.5, 103, 105, 107, 109, 111, 113, 115]
    table = pairs(frame(*valued("a", first), *valued("b", second), *valued("c", third)))
    assert table["p_value"].tolist() == pytest.approx([3 / 128] * 3)
    third[1] = 101.2
    table = pairs(frame(*valued("a", first), *valued("b", second), *valued("c", third)))
    assert table["p_value"].tolist() == pytest.approx([3 / 128, 3 / 128, 5 / 128])


def test_an_instance_counts_once_however_many_seeds_it_has():
    rows = []
    for seed in range(5):
        rows += valued("a", [10, 20, 30], seed=seed)
        rows += valued("b", [11 + seed, 21, 29 if seed else None], seed=seed)
    (line,) = pairs(pooled(frame(*rows))).to_dict("records")
    assert (line["wins"], line["p_value"]) == (3, 0.25)


def test_without_an_objective_the_time_counts_and_an_undecided_solve_is_last():
    rows = [row("x", seconds=1), row("y", "unknown", 0.1), row("z", "error"), row("own")]
    rows += [row(name, seconds=9, test="flow") for name in "xy"]
    rows += [row("z", "unknown", test="flow"), found("other objective", "x", (1, 1))]
    assert pairs(frame(*rows)).to_numpy().tolist() == [["guided, both", "guided, flow", 1, 1, 1, 1]]


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ([11] * 12, "Its lead is significant (p: 0.00049)"),
        ([11] * 5 + [10] * 7, "not significant against “b, cost” (p: 0.062)"),
        ([9.9] * 11 + [None], "significantly worse than “b, cost”"),
        ([10] * 12, "found equally good values"),
    ],
)
def test_the_answer_claims_no_more_than_the_test_shows(other, words):
    results = frame(*valued("a", [10] * 12), *valued("b", other))
    (answer,) = answers(results, pairs(results))
    assert answer.startswith("“a, cost”") and words in answer


def answer_to(*rows):
    results = frame(*rows)
    return answers(results, pairs(results))[0]


def test_the_answer_rests_on_the_instances_that_all_runs_have():
    answer = answer_to(*valued("a", [10, None, None]), *valued("b", [11]))
    assert answer.startswith("“a, cost” found the best") and answer.endswith("which are 1.")


def test_a_run_that_was_cut_short_does_not_change_the_winner():
    answer = answer_to(*valued("a", [1, 9, 9]), *valued("b", [2, 2, 2]), *valued("cut", [1]))
    assert answer.startswith("“b, cost” found the best") and answer.endswith(": “cut, cost”.")


def test_wins_decide_where_all_gaps_are_1():
    runs = {"none": [None] * 3, "worst": [9] * 3, "best": [1] * 3}
    rows = [each for name, values in runs.items() for each in valued(name, values, published=0)]
    assert answer_to(*rows).startswith("“best, cost” found the best")


def test_a_single_run_is_not_judged_by_its_own_values():
    answer = answer_to(found("a", "x", (1, 10), published=5), found("a", "y", (1, 10)))
    assert "gap of 50.00%" in answer and "on 0 of 1 instances" in answer
