import math

import pandas as pd
import pytest

from cecsp.analysis import figures
from cecsp.analysis.figures.profiles import performance_ratios
from cecsp.analysis.figures.style import line_styles
from cecsp.analysis.runs import labelled
from tests.analysis.made_up import frame, row


@pytest.fixture
def results():
    """Two runs: one instance that both decide, one for each alone, and one for neither."""
    return frame(
        row("both", seconds=1.0, nodes=10, seconds_flow=0.25),
        row("first", "infeasible", 2.0, nodes=20, seconds_flow=0.5),
        row("second", "unknown", 10.0, nodes=30, seconds_milp=10.0),
        row("neither", "error", 0.0, nodes=0),
        row("both", seconds=3.0, nodes=11, test="flow"),
        row("first", "unknown", 10.0, nodes=21, test="flow"),
        row("second", seconds=0.0, nodes=31, test="flow"),
        row("neither", "unknown", 10.0, nodes=41, test="flow"),
    )


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_solved_against_time_counts_verdicts_out_of_all_instances(results):
    figure = figures.solved_against_time(results)
    assert figure.axes[0].lines[0].get_xydata()[1:].tolist() == [[1, 1], [2, 2], [10, 2]]
    assert legend(figure) == ["guided, both (2/4)", "guided, flow (2/4)", "virtual best (3)"]
    assert figure.axes[0].lines[2].get_xydata()[1:].tolist() == [
        [0.001, 1],
        [1, 2],
        [2, 3],
        [10, 3],
    ]


def test_the_profile_keeps_undecided_instances_in_its_total(results):
    assert performance_ratios(results).groupby("instance")["ratio"].agg(list).to_dict() == {
        "both": [1, 3],
        "first": [1, math.inf],
        "second": [math.inf, 1],
        "neither": [math.inf, math.inf],
    }
    lines = figures.performance_profile(results).axes[0].lines
    assert [line.get_ydata()[-1] for line in lines] == [0.5, 0.5]


def test_paired_nodes_mark_who_left_an_instance_undecided(results):
    figure = figures.paired_nodes(results)
    points = [marks.get_offsets().tolist() for marks in figure.axes[0].collections]
    assert dict(zip(legend(figure), points, strict=True)) == {
        "Both decided": [[10, 11]],
        "Only the baseline decided": [[20, 21]],
        "Only this run decided": [[30, 31]],
        "Neither decided": [[1, 41]],
    }


def test_the_time_breakdown_shows_undecided_solves_apart(results):
    decided, undecided = figures.time_breakdown(results).axes
    assert [bars[0].get_width() for bars in decided.containers] == [0, 0.25, 0, 0, 0.75]
    assert [bars[0].get_width() for bars in undecided.containers] == [0, 0, 1, 0, 0]


def test_epsilon_effect_draws_the_milp_as_a_level():
    figure = figures.epsilon_effect(
        frame(
            row("a", "unknown", epsilon=5.0),
            row("a", seconds=2.0, epsilon=0.1),
            row("a", seconds=3.0, search="milp"),
        )
    )
    tree, milp = figure.axes[1].lines
    assert list(tree.get_ydata()) == pytest.approx([2, 10])
    assert list(milp.get_ydata()) == pytest.approx([3, 3])


@pytest.mark.parametrize("epsilons", [1, 3, 6])
def test_the_runs_of_a_sweep_look_different(epsilons):
    tests = ("energetic", "flow", "both")
    rows = [row("a", test=test, epsilon=1.0 + step) for test in tests for step in range(epsilons)]
    styles = line_styles(labelled(frame(*rows, row("a", search="milp"))))
    assert len({str(style) for style in styles.values()}) == len(rows) + 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", sorted(set(figures.__all__) - {"save_figure"}))
def test_figures_bear_awkward_names_and_runs_without_a_verdict(name, tmp_path):
    label = r"_$\nosuchcommand$ 炉"
    runs = [frame(row("a", "error", 0.0, nodes=0)).assign(run=run) for run in (label, "x" * 300)]
    figure = getattr(figures, name)(pd.concat(runs))
    figures.save_figure(figure, tmp_path / "figure.pdf")
    assert b"/Type3" not in (tmp_path / "figure.pdf").read_bytes()
    texts = [text.get_text() for text in figure.findobj(lambda each: hasattr(each, "get_text"))]
    is_empty = name in ("epsilon_effect", "gap_against_time", "value_against_time")
    assert is_empty or any(label in text for text in texts)


@pytest.mark.parametrize(
    ("folder", "word"),
    [
        ("{}/benchmark-guided-both-eps0.1", "sweep_of_the_day"),
        ("plant_ab12cd-{}-guided", "capacity"),
    ],
)
def test_runs_in_long_similar_folders_keep_their_own_legend_entries(folder, word):
    names = [f"{word}{number}" for number in (1, 2)]
    runs = frame(*(row("a", folder=folder.format(name) + "-auto-10s-seed0") for name in names))
    (legend,) = figures.solved_against_time(runs).legends
    assert [text.get_text() for text in legend.texts] == [
        f"guided, both ({name}) (1/1)" for name in names
    ]
