import io
from dataclasses import replace
from itertools import pairwise

import pytest

import cecsp
from cecsp import Instance, InstanceError, Result, Segment, Status, Task


def staircase(names):
    """Return tasks that each overlap the next, with their schedule."""
    tasks = [Task(name, at, at + 3, 3, 1, 2) for at, name in enumerate(names)]
    schedule = {
        name: (Segment(at, at + 1, 2), Segment(at + 1, at + 2, 1)) for at, name in enumerate(names)
    }
    return Instance(3, tasks, names[0]), Result(names[0], Status.FEASIBLE, schedule=schedule)


def test_usages_are_stacked_and_spans_lie_in_windows():
    usage, spans = cecsp.plot(*staircase(["a", "b"])).axes
    a, b = usage.collections[0].get_paths()
    owners = {(0.5, 1.5): a, (1.5, 0.5): a, (1.5, 1.5): b, (1.5, 2.9): b, (2.5, 0.5): b}
    for point, owner in (owners | {(0.5, 2.5): None, (2.5, 1.5): None}).items():
        assert [shape.contains_point(point) for shape in (a, b)] == [owner is a, owner is b]
    windows, runs = (
        [tuple(p.get_extents().intervalx) for p in c.get_paths()] for c in spans.collections
    )
    assert (windows, runs) == ([(0, 3), (1, 4)], [(0, 2), (1, 3)])
    assert list(usage.lines[0].get_ydata()) == [3, 3]


@pytest.mark.parametrize("size", [5, 60])
def test_names_are_plain_text_and_do_not_collide(size):
    figure = cecsp.plot(*staircase([rf"$\nonsense{{$ {number}" for number in range(size)]))
    figure.savefig(io.BytesIO())
    boxes = [label.get_window_extent() for label in figure.axes[1].get_yticklabels()]
    assert len(boxes) == size
    assert not any(upper.overlaps(lower) for upper, lower in pairwise(boxes))


def test_an_infeasible_instance_shows_its_overload():
    instance = Instance(3, [Task("a", 0, 2, 4, 1, 3), Task("b", 0, 2, 3, 1, 3)])
    figure = cecsp.plot(instance, cecsp.solve(instance))
    assert figure.legends[0].get_texts()[1].get_text() == "overloaded: demand 7, supply 6"


def test_a_result_of_other_tasks_is_refused():
    with pytest.raises(InstanceError, match="their tasks differ"):
        cecsp.plot(staircase(["a"])[0], staircase(["b"])[1])


def test_tasks_stand_on_the_base_load_even_below_zero():
    instance, result = staircase(["a"])
    usage, _ = cecsp.plot(replace(instance, base_load=[(0.5, 1), (1.5, -2)]), result).axes
    (shape,) = usage.collections[0].get_paths()
    inside = [(0.2, 0.1), (0.7, 2.9), (1.2, 1.9), (1.7, -1.5)]
    assert shape.contains_points(inside).all()
    assert not shape.contains_points([(0.7, 0.9), (1.2, 2.1), (1.7, -0.9)]).any()
    assert usage.get_ylim()[0] < -2


def test_the_axis_shows_the_zones_clock_and_prices_get_a_panel():
    instance, result = staircase(list("abcd"))
    dated = replace(instance, origin="2026-03-29", timezone="Europe/Oslo", prices=[(0, 3), (2, -1)])
    figure = cecsp.plot(dated, result)
    figure.savefig(io.BytesIO())
    _, prices, spans = figure.axes
    assert list(prices.lines[0].get_ydata()) == [3, 3, -1, -1]
    assert spans.get_xlabel() == "time, from 2026-03-29 (Europe/Oslo)"
    assert "07:00" in [label.get_text() for label in spans.get_xticklabels()]  # 6 h after midnight


def test_many_tasks_are_drawn_as_their_total():
    instance, result = staircase([str(number) for number in range(300)])
    usage, _ = cecsp.plot(replace(instance, capacity=5, base_load=[(0, 2)]), result).axes
    assert [len(shapes.get_paths()) for shapes in usage.collections] == [1, 1]
    assert [max(line.get_ydata()) for line in usage.lines] == [5, 5, 2]
