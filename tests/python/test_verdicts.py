"""Verdicts in other units, outside the constraints, and under a limit of time."""

import os
import signal
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog, rosen, rosen_der

import pmqs

FACTORS = [(1e-6, 1), (1e6, 1), (1, 1e-6), (1, 1e6), (1e-6, 1e6), (1e6, 1e-6), (1e-6, 1e-6)]


def regression(seed, has_kinks):
    """A fit with a cap on the mean prediction and on the norm, and a sum that is fixed."""
    random = np.random.default_rng(seed)
    table = random.normal(0.3, 1, (400, 6))
    target = table @ random.normal(1, 1, 6) + random.laplace(size=400)

    def function(x, rows):
        errors = table[rows] @ x - target[rows]
        slopes = np.sign(errors) if has_kinks else errors
        means = table[rows].mean(0)
        values = [np.mean(slopes * errors), means @ x - 0.5, x @ x - 4, x[0] + x[1] - 1]
        loss_gradient = (1 if has_kinks else 2) * slopes @ table[rows] / len(rows)
        return np.array(values), np.array([loss_gradient, means, 2 * x, [1, 1, 0, 0, 0, 0]])

    return function


@pytest.mark.parametrize("has_kinks", [False, True])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_function_in_other_units_changes_neither_status_nor_answer(seed, has_kinks):
    function = regression(seed, has_kinks)

    def solve(factors):
        def scaled(x, rows):
            values, gradients = function(x, rows)
            return factors * values, factors[:, None] * gradients

        shape = {"dimension": 6, "samples": 400, "constraints": 2, "equalities": 1}
        return pmqs.solve(problem=pmqs.Problem(scaled, **shape))

    plain = solve(np.ones(4))
    assert plain.status == "converged"
    for count, (objective, constraint) in enumerate(FACTORS):
        factors = np.r_[objective, np.roll([constraint, 1, 1 / constraint], count)]
        scaled = solve(factors)
        assert scaled.status == "converged", (factors, scaled.message)
        assert scaled.objective / objective == pytest.approx(plain.objective, rel=1e-4)
        assert_allclose(scaled.x, plain.x, atol=5e-3)
        assert scaled.violation <= scaled["tolerance"]


def test_a_large_constant_and_a_distant_start_do_not_loosen_the_tolerance():
    def function(x, _):
        return 1e9 + rosen(x), rosen_der(x)

    result = pmqs.solve(problem=pmqs.Problem(function, dimension=2, samples=1), start=[-100, 100])
    assert result.status == "converged"
    assert_allclose(result.x, 1, atol=1e-3)


def test_a_filled_in_manifest_keeps_the_default_tolerance_a_default():
    def function(x, _):
        return 1e9 * np.sum(np.cosh(x - 1)), 1e9 * np.sinh(x - 1)

    problem = pmqs.Problem(function, dimension=3, samples=1)
    first = pmqs.solve(problem=problem)
    assert first.status == "converged"
    assert first.manifest["stop"]["tolerance"] == "auto"
    assert_array_equal(pmqs.solve(first.manifest, problem=problem).x, first.x)


@pytest.mark.filterwarnings("ignore:.*unless it is in percent")
@pytest.mark.parametrize("unit", [1e-6, 1e-4, 1e-2, 1e2, 1e6])
@pytest.mark.parametrize("key", ["limit", "target_return"])
def test_returns_in_other_units_give_the_same_portfolio(key, unit):
    for seed, days, assets in [(1, 300, 4), (2, 120, 9), (3, 2500, 20)]:
        random = np.random.default_rng(seed)
        returns = random.standard_t(5, (days, assets)) * random.uniform(0.004, 0.02, assets)
        returns += np.linspace(0, 0.002, assets) - returns.mean(0)
        equal = np.sort(-returns.mean(1))[-days // 20 :].mean()
        level = 1.1 * equal if key == "limit" else 0.0015

        def invest(size, returns=returns, level=level):
            problem = {"plugin": "cvar_portfolio", key: level * size}
            return pmqs.solve(problem=problem, data=returns * size)

        plain, scaled = invest(1), invest(unit)
        assert plain.status == scaled.status == "converged"
        assert scaled.objective / unit == pytest.approx(plain.objective, rel=1e-4)
        assert scaled.constraints[0] <= 1e-3 * level * unit
        assert scaled.gradient_evaluations <= 3 * plain.gradient_evaluations


@pytest.mark.parametrize("samples", [500, "stream"])
@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_run_that_ends_outside_a_constraint_says_so_first(samples, unit):
    def function(x, batch):
        noise = 0.1 * pmqs.Random(batch).normal(1).mean()
        return [x @ x, unit * (3 + noise - x[0])], [2 * x, [-unit]]

    problem = pmqs.Problem(function, dimension=1, samples=samples, constraints=["floor"])
    box = {"plugin": "box", "lower": -1, "upper": 2.9}
    result = pmqs.solve(problem=problem, projector=box, stop={"iterations": 1})
    assert str(result).startswith('budget: The point is not feasible: the constraint "floor"')


def capacities(size, samples, unit=1):
    """The least total capacity that serves all demands with a chance of 0.9. Far from the demands
    the smoothed chance has no gradient at all."""

    def function(x, batch):
        demands = 50 + 10 * pmqs.Random(batch).normal(size)
        way = np.clip((x - demands) / 6 + 0.5, 0, 1)
        served = (1 - np.cos(np.pi * way)) / 2
        slopes = np.pi / 12 * np.sin(np.pi * way) * (way < 1)
        rest = np.stack([np.delete(served, j, 1).prod(1) for j in range(size)], 1)
        chance = served.prod(1).mean()
        return [x.sum(), unit * (0.9 - chance)], [np.ones(size), -unit * (slopes * rest).mean(0)]

    return pmqs.Problem(function, dimension=size, samples=samples, constraints=1)


@pytest.mark.parametrize(
    ("samples", "start", "unit"), [(150, 120, 1), (8000, 400, 1e-6), ("stream", 150, 1)]
)
def test_a_feasible_start_is_not_lost_on_a_plateau(samples, start, unit):
    box = {"plugin": "box", "lower": 0}
    result = pmqs.solve(problem=capacities(2, samples, unit), start=start, projector=box)
    assert result.status == "converged", result.message
    # Each demand is served with a chance of √0.9, which is 1.63 deviations above its mean.
    assert result.objective == pytest.approx(2 * 66.4, rel=0.04)


@pytest.mark.parametrize("seed", range(6))
def test_the_least_violated_point_is_that_of_a_linear_programme(seed):
    random = np.random.default_rng(seed)
    sizes = 10 ** random.uniform(-2, 2, (8, 1))
    rows, levels = sizes * random.normal(size=(8, 3)), sizes[:, 0] * random.normal(1, 1, 8)

    def function(x, _):
        return np.r_[x @ x, rows @ x + levels], np.vstack([2 * x, rows])

    problem = pmqs.Problem(function, dimension=3, samples=1, constraints=4, equalities=4)
    result = pmqs.solve(problem=problem)
    sides = np.c_[np.vstack([rows, -rows[4:]]), -np.ones(12)]
    least = linprog([0, 0, 0, 1], sides, np.r_[-levels, levels[4:]], bounds=(None, None))
    assert result.status == "infeasible"
    assert result.violation == pytest.approx(least.fun, rel=1e-4)


def endless_subproblems():
    """No solve reaches the tolerance, and each may take days."""
    rows = np.random.default_rng(0).normal(size=(30, 40)) * np.logspace(0, 6, 40)

    def function(x, _):
        return np.r_[x.sum() + x @ x, rows @ x + 1], np.vstack([1 + 2 * x, rows])

    solver = {"plugin": "apg", "tolerance": 1e-300, "max_iterations": 10**12}
    problem = pmqs.Problem(function, dimension=40, samples=1, constraints=30)
    return {"problem": problem, "solver": solver}


def test_a_limit_of_time_reaches_into_a_subproblem():
    result = pmqs.solve(**endless_subproblems(), stop={"seconds": 0.05})
    assert result.status == "budget"
    assert "Reached the limit of 0.05 seconds" in result.message


@pytest.mark.usefixtures("usual_ctrl_c")
def test_ctrl_c_reaches_into_a_subproblem():
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(pmqs.Interrupted) as caught:
        pmqs.solve(**endless_subproblems())
    assert caught.value.result.status == "interrupted"
