import pytest

from cecsp.analysis import figures, tables
from cecsp.analysis.labels import method_labels
from cecsp.analysis.runs import labelled
from tests.analysis.made_up import frame, row, theirs


def labels(*rows):
    return labelled(frame(*rows))["run"].tolist()


def command(line):
    return theirs("a", method=line, search="command")


def hooked(**columns):
    return row("a", search="paper", method="paper", **columns)


@pytest.mark.parametrize(
    ("methods", "expected"),
    [
        (["mine.py:greedy", "a.b:tabu", "__main__:lns"], ["greedy", "tabu", "lns"]),
        (["a.py:solve", "b.py:solve", "__main__:solve"], ["a.py:solve", "b.py:solve", "solve"]),
        (["mine.py:milp"], ["mine.py:milp"]),
    ],
)
def test_a_function_keeps_its_module_only_where_that_is_needed(methods, expected):
    assert labels(*(theirs("a", method=method) for method in methods)) == expected


def test_a_command_goes_by_its_program_and_script():
    assert labels(
        command("./bin/solver --gap 0.5 {instance} {result}"),
        command("java -Xmx2g -jar lib/tabu.jar {instance} {result}"),
        command("python -m pkg.cli {instance} {result}"),
        command("node s.js --fast {instance} {result}"),
        command("node s.js --exact {instance} {result}"),
    ) == ["solver", "java tabu.jar", "python pkg.cli", "node s.js --fast", "node s.js --exact"]


def test_only_params_that_tell_the_runs_of_a_method_apart_are_named():
    assert labels(
        theirs("a", params='{"depth": 2, "tries": 1}'),
        theirs("a", params='{"depth": 2, "tries": 10}'),
        theirs("a", method="mine.py:tabu", params='{"depth": 3}'),
    ) == ["mine.py:solve, tries=1", "mine.py:solve, tries=10", "tabu"]


def test_our_settings_are_not_named_on_another_method_nor_varied_by_it():
    other = theirs("a", test="flow", epsilon=5.0, solver="gurobi")
    assert labels(row("a"), other) == ["guided, both", "mine.py:solve"]
    table = tables.summarise(frame(row("a", test="flow"), other), ["test"])
    assert table["solves"].tolist() == [1, 1]


def test_our_search_names_its_hooks():
    assert labels(
        hooked(extra_test="mine.py:cut"),
        hooked(extra_test="mine.py:cut", test="none"),
        hooked(branching="widest", test="none"),
        row("a", search="plain", method="milp"),
    ) == ["paper, both + cut", "paper, only cut", "paper, no test, branching widest", "plain"]


def test_runs_never_merge_even_if_their_text_prints_alike():
    params = ['{"x": "a\\nb"}', '{"x": "a\\tb"}', '{"x": 1}', '{"x": "1"}', "[broken"]
    results = labelled(frame(*(theirs("a", params=each, folder="same") for each in params)))
    for names in (results["run"], method_labels(results)):
        assert names.is_unique and all(name.isprintable() for name in names)


def test_a_legend_keeps_long_labels_that_differ_in_the_middle():
    runs = frame(*(row("a", run=f"{'x' * 40} {middle} {'y' * 40}") for middle in ("one", "two")))
    first, second = figures.solved_against_time(runs).legends[0].texts
    assert "one" in first.get_text() and "two" in second.get_text()
