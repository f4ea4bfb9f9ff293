from dataclasses import replace

import pytest

import cecsp
from cecsp import Instance, Task

VANS = [Task("a", 17, 27, 30, 4, 11), Task("b", 18, 26, 20, 4, 11), Task("c", 19, 27, 9, 4, 11)]


def tariff(high):
    return [(17, 0.21), (19, 0.2), (21, high), (22.1, 0.07), (24, 0.06), (25, 0.08)]


def cheapest(instance, time_limit=3):
    result = cecsp.solve(instance, objective="cost", solver="highs", time_limit=time_limit)
    assert not cecsp.check(instance, result.schedule)
    return result


@pytest.mark.parametrize("high", [9999, 1e9, 1e15])
def test_a_blocking_price_that_no_one_pays_changes_nothing(high):
    mild, steep = (cheapest(Instance(22, VANS, prices=tariff(price))) for price in (5, high))
    assert steep.optimal
    assert steep.value == pytest.approx(mild.value, rel=2e-4)


@pytest.mark.parametrize("high", [1e9, 1e15])
def test_a_blocking_price_that_must_be_paid_is_paid_least(high):
    crossing = Task("d", 20, 23, 15, 4, 11)
    result = cheapest(Instance(22, [VANS[0], crossing], prices=tariff(high)))
    assert result.optimal
    assert result.value == pytest.approx(4 * high, rel=2e-4)


def busy_site():
    tasks = [Task(f"car-{n}", n % 5 / 2, 7 + n % 7 / 2, 6 + 5 * n % 17, 4, 7) for n in range(30)]
    return Instance(70, tasks, prices=[(hour, 1 + 3 * hour % 7) for hour in range(10)])


def test_a_busy_site_gets_a_close_bound_though_pauses_would_pay():
    site = busy_site()
    result = cheapest(site, time_limit=1)
    pausing = replace(site, tasks=[replace(task, min_usage=0) for task in site.tasks])
    assert result.gap < 0.01
    assert result.bound > 1.05 * cheapest(pausing).value


def test_without_the_flow_test_no_dual_price_bounds():
    result = cecsp.solve(busy_site(), objective="cost", test="energetic", time_limit=0.3)
    assert result.bound == pytest.approx(sum(task.energy for task in busy_site().tasks), rel=1e-5)


def test_a_part_with_only_free_and_blocked_hours_loosens_no_other():
    tasks = [Task("a", 0, 4, 10, 4, 10), Task("b", 10, 11, 5, 1, 10)]
    site = Instance(22, tasks, prices=[(0, 0.3), (3, 0.1), (10, 0), (10.9, 1e9)])
    result = cecsp.solve(site, objective="cost", steady=False)
    assert (result.value, result.optimal) == (pytest.approx(1, rel=1e-4), True)


def test_a_part_is_taken_up_again_once_the_earnings_of_another_cancel_its_cost():
    tasks = [Task("a", 0, 4, 10, 4, 10), Task("b", 10, 14, 8, 4, 10)]
    site = Instance(10, tasks, prices=[(0, 1.1), (3, 1), (10, 2), (13, -1.5)])
    result = cecsp.solve(site, objective="cost", gap=0.3)
    assert result.gap <= 0.3 and result.message is None
