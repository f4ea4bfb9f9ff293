import io
from dataclasses import replace

import pytest

from cecsp import Instance, Task
from cecsp.analysis.instance_plot import plot_instance

PAIR = Instance(50, [Task("late", 2, 6, 4, 1, 2), Task("early", 0, 4, 8, 1, 8)])


def drawn(instance, **options):
    figure = plot_instance(instance, **options)
    figure.savefig(io.BytesIO())
    return figure


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def bars_of(axes):
    return [[tuple(p.get_extents().intervalx) for p in c.get_paths()] for c in axes.collections]


def test_each_window_holds_the_time_needed_at_full_power():
    windows, usage = drawn(PAIR, power_unit="kW", time_unit="min").axes
    assert bars_of(windows) == [[(0, 4), (2, 6)], [(0, 1), (2, 4)]]
    assert [label.get_text() for label in windows.get_yticklabels()] == ["early", "late"]
    assert (usage.get_xlabel(), usage.get_ylabel()) == ("time (min)", "usage (kW)")


def test_many_tasks_share_as_few_rows_as_they_can():
    tasks = [Task(str(at), at, at + 3, 1, 0, 1) for at in range(300)]
    windows, _ = drawn(Instance(5, tasks)).axes
    rows = [path.get_extents().intervaly.mean() for path in windows.collections[0].get_paths()]
    assert rows == [1, 2, 3] * 100


def test_the_spread_load_stands_on_the_base_load_even_below_zero():
    _, usage = drawn(replace(PAIR, base_load=[(0, 1), (4, -5)])).axes
    total, capacity, base, _ = (list(line.get_ydata()) for line in usage.lines)
    assert (total, capacity, base) == ([3, 3, 4, 4, -4, -4], [50, 50], [1, 1, -5, -5])
    low, high = usage.get_ylim()
    assert low < -5 and high > 50


def test_without_a_capacity_the_load_sets_the_scale():
    _, usage = drawn(PAIR, has_capacity=False).axes
    assert len(usage.lines) == 1
    assert 3 < usage.get_ylim()[1] < 4


@pytest.mark.parametrize(("energy", "usage"), [(20, 2), (6, 0.5)])
def test_an_efficiency_turns_energy_into_usage(energy, usage):
    melt = Task("melt", 0, 4, energy, 1, 5, [(1, 3), (3, 7), (5, 9)])
    assert list(drawn(Instance(5, [melt])).axes[1].lines[0].get_ydata()) == [usage] * 2


@pytest.mark.parametrize(
    "task", [Task("a", 0, 1, 3, 1, 2), Task("a", 1, 1, 3, 1, 2), Task("a", 0, 1, 3, 0, 0)]
)
def test_a_window_that_is_too_short_is_marked(task):
    figure = drawn(Instance(5, [task], base_load=[(0, 1)], prices=[(0, 1)]), has_capacity=False)
    assert "too short even at full power (1)" in legend_of(figure)


def test_the_axis_shows_dates_and_prices_get_a_panel():
    dated = replace(PAIR, origin="2026-03-29", timezone="Europe/Oslo", prices=[(0, 3), (2, -1)])
    *_, prices = drawn(dated).axes
    assert list(prices.lines[0].get_ydata()) == [3, 3, -1, -1]
    assert prices.get_xlabel() == "time, from 2026-03-29 (Europe/Oslo)"
