"""Piecewise linear problems, against linear programmes."""

import re

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

import pmqs


def regression_data(rows, size, seed=1):
    random = np.random.default_rng(seed)
    features = random.normal(size=(rows, size))
    truth = random.normal(size=size) * (random.random(size) < 0.5)
    return features, features @ truth + 0.5 * random.standard_t(3, rows)


def deviations(features, targets):
    def function(x, batch):
        errors = features[batch] @ x - targets[batch]
        return np.abs(errors).mean(), np.sign(errors) @ features[batch] / len(batch)

    return function


def least_deviations(features, targets, prices=0, budget=0, bound=None):
    """With prices @ |x| <= budget and |x| <= bound. x and the errors are split by their signs."""
    rows, size = features.shape
    return linprog(
        np.r_[np.zeros(2 * size), np.full(2 * rows, 1 / rows)],
        [np.r_[np.tile(prices * np.ones(size), 2), np.zeros(2 * rows)]],
        [budget],
        np.c_[features, -features, np.eye(rows), -np.eye(rows)],
        targets,
        [(0, bound)] * 2 * size + [(0, None)] * 2 * rows,
    ).fun


def fit(features, targets, **keys):
    rows, size = features.shape
    problem = pmqs.Problem(deviations(features, targets), dimension=size, samples=rows)
    return pmqs.solve(problem=problem, **keys)


def test_hundreds_of_kinks_meet_at_the_answer():
    data = regression_data(600, 200)
    result = fit(*data)
    assert result.status == "converged"
    assert result.objective == pytest.approx(least_deviations(*data), rel=3e-5)


@pytest.mark.parametrize(
    ("projector", "limits"),
    [
        ({"plugin": "l1_ball", "radius": 3}, {"prices": 1, "budget": 3}),
        ({"plugin": "box", "radius": 0.4}, {"bound": 0.4}),
    ],
)
def test_kinks_on_the_edge_of_the_domain(projector, limits):
    data = regression_data(400, 20)
    result = fit(*data, projector=projector)
    assert result.status == "converged"
    assert result.objective == pytest.approx(least_deviations(*data, **limits), rel=3e-5)


def test_kinks_in_a_ball():
    features, targets = regression_data(400, 20)
    result = fit(features, targets, projector={"plugin": "ball", "radius": 1})
    assert result.status == "converged"
    # Any signs in [-1, 1] give a lower bound. Those of the rows that are fitted exactly are free.
    errors = features @ result.x - targets
    is_fitted = np.abs(errors) < 1e-3
    signs = np.where(is_fitted, 0, np.sign(errors))
    free = np.linalg.lstsq(np.c_[features[is_fitted].T, result.x], -signs @ features)[0]
    signs[is_fitted] = np.clip(free[:-1], -1, 1)
    lower = -(np.linalg.norm(signs @ features) + signs @ targets) / len(targets)
    assert result.objective == pytest.approx(lower, rel=1e-4)


@pytest.mark.parametrize("passes", [15, 30])
def test_a_run_that_is_cut_short_bounds_its_gap(passes):
    data = regression_data(600, 40)
    result = fit(*data, projector={"plugin": "box", "radius": 3}, stop={"passes": passes})
    assert result.status == "budget"
    bound = float(re.search(r"no feasible point is better by more than (\S+)\.", result.message)[1])
    assert 0 < result.objective - least_deviations(*data, bound=3) <= bound < np.inf


@pytest.mark.parametrize("seed", range(1, 21))
def test_distant_cuts_do_not_certify_a_concave_penalty(seed):
    features, targets = regression_data(400, 30, seed)
    loss, budget = deviations(features, 1.5 * targets), 15

    def scad(x):
        size = np.minimum(np.abs(x), 2)
        excess = np.maximum(size - 1, 0)
        return (2 * size - excess**2).sum(), 2 - 2 * excess

    def function(x, batch):
        (value, gradient), (penalty, slopes) = loss(x, batch), scad(x)
        return [value, penalty - budget], [gradient, slopes * np.sign(x)]

    result = pmqs.solve(problem=pmqs.Problem(function, dimension=30, samples=400, constraints=1))
    assert result.status == "converged"
    # At a local minimum, the penalty's tangent in |x| allows no better point.
    penalty, slopes = scad(result.x)
    room = budget - penalty + slopes @ np.abs(result.x)
    best = least_deviations(features, 1.5 * targets, slopes, room)
    assert result.objective == pytest.approx(best, rel=5e-5)


@pytest.mark.parametrize("seed", range(1, 6))
def test_kinks_are_solved_on_a_curved_equality(seed):
    features, targets = regression_data(300, 15, seed)
    loss = deviations(features, targets)

    def function(x, batch):
        value, gradient = loss(x, batch)
        return [value, x @ x - 1], [gradient, 2 * x]

    problem = pmqs.Problem(function, dimension=15, samples=300, equalities=1, start=0.1)
    result = pmqs.solve(problem=problem)
    assert result.status == "converged"
    # By duality, the best in the unit ball is max (yᵀu − ‖Aᵀu‖) / 300 over |u| ≤ 1.

    def minus_dual(u):
        pull = u @ features
        length = np.linalg.norm(pull)
        return length - targets @ u, features @ pull / length - targets

    dual = minimize(minus_dual, np.sign(targets), jac=True, bounds=[(-1, 1)] * 300, tol=1e-14)
    assert result.objective == pytest.approx(-dual.fun / 300, rel=5e-5)


def test_a_sharp_minimum_of_many_variables_is_confirmed():
    """Robust phase retrieval, in which a fifth of the measurements are corrupted."""
    random = np.random.default_rng(0)
    a, signal = random.normal(size=(2400, 300)), random.normal(size=300) / 300**0.5
    b = (a @ signal) ** 2 + (random.random(2400) < 0.2) * abs(10 * random.normal(size=2400))

    def function(x, rows):
        products = a[rows] @ x
        errors = products**2 - b[rows]
        return [abs(errors).mean()], [2 * (np.sign(errors) * products) @ a[rows] / len(rows)]

    start = signal + 0.25 * random.normal(size=300) / 300**0.5
    result = pmqs.solve(problem=pmqs.Problem(function, dimension=300, samples=2400, start=start))
    assert result.status == "converged"
    assert np.linalg.norm(result.x - signal) < 1e-4
