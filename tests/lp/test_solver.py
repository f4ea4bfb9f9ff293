from dataclasses import replace

import gurobipy
import numpy as np
import pytest

from cecsp import SettingError, solve
from cecsp.lp import LicenceWarning, Solver, gurobi, resolve_solver, solver
from cecsp.lp.model import Builder, Termination
from tests.support import case


def covering(columns, need):
    builder = Builder()
    builder.put(builder.rows(1, lower=need), builder.columns(columns, upper=1, cost=2), 1)
    return builder.build()


@pytest.mark.parametrize("backend", ["highs", "gurobi"])
def test_both_back_ends_give_values_and_duals(backend):
    model, models = covering(3, 1.5), Solver(backend)
    solution = models.solve(model)
    assert solution.values.sum() == pytest.approx(1.5)
    assert model.safe_bound(solution.duals) == pytest.approx(3)
    assert models.solve(covering(3, 4)).termination is Termination.INFEASIBLE
    assert getattr(models.statistics, f"models_{backend}") == 2


@pytest.mark.parametrize("backend", ["highs", "gurobi"])
def test_both_back_ends_honour_a_limit_on_iterations(backend):
    builder = Builder()
    rows, columns = builder.rows(30, lower=1), builder.columns(30, cost=1)
    builder.put(rows.repeat(30), np.tile(columns, 30), np.random.default_rng(1).random(900))
    model = builder.build()
    stopped = Solver(backend).solve(model, most_iterations=2)
    assert (stopped.termination, len(stopped.values)) == (Termination.UNDECIDED, 0)
    assert Solver(backend).solve(model, most_iterations=1000).termination is Termination.SOLVED


@pytest.mark.parametrize("backend", ["highs", "gurobi"])
def test_a_milp_has_its_bound_when_it_is_solved_and_when_its_nodes_run_out(backend):
    builder, rng = Builder(), np.random.default_rng(1)
    rows = builder.rows(6, lower=6)
    columns = builder.columns(24, upper=1, cost=1 + rng.random(24), is_integer=True)
    builder.put(rows.repeat(24), np.tile(columns, 6), rng.random(144))
    model = builder.build()
    solved = Solver(backend).solve(model)
    assert solved.bound == pytest.approx(model.cost @ solved.values, rel=1e-3)
    stopped = Solver(backend).solve(replace(model, most_nodes=0))
    assert stopped.termination is Termination.UNDECIDED and stopped.bound <= solved.bound


@pytest.mark.parametrize("dual", [-5, 0, 1, 2.5, 1e9])
def test_wrong_duals_never_overstate_the_bound(dual):
    assert covering(3, 1.5).safe_bound(np.array([dual], dtype=float)) <= 3


def test_a_model_beyond_the_limited_licence_goes_to_highs_with_one_warning(monkeypatch):
    monkeypatch.setattr(gurobi, "has_full_licence", lambda: False)
    solver._warn_once.cache_clear()
    models = Solver("gurobi")
    with pytest.warns(LicenceWarning) as warnings:
        for columns in (2000, 2001, 2002):
            assert models.solve(covering(columns, 1)).termination is Termination.SOLVED
    assert len(warnings) == 1
    assert (models.statistics.models_gurobi, models.statistics.models_highs) == (1, 2)


def test_an_expired_licence_is_an_error_only_if_gurobi_was_asked_for(monkeypatch):
    def expired(**_):
        raise gurobipy.GurobiError(10009, "License expired")

    monkeypatch.setattr(gurobipy, "Env", expired)
    gurobi.has_full_licence.cache_clear()
    assert resolve_solver("auto") == "highs"
    with pytest.raises(SettingError, match=r"License expired.*solver=highs"):
        solve(case("traps", "packing"), solver="gurobi")
