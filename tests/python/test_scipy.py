"""pmqs as SciPy's method, against known optima and against SLSQP."""

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    isotonic_regression,
    minimize,
    rosen,
    rosen_der,
)

import pmqs


def hs71(x):
    return x[0] * x[3] * x[:3].sum() + x[2]


@pytest.mark.parametrize("bounds", [[(1, 5)] * 4, Bounds(1, 5), Bounds([1] * 4, 5)])
@pytest.mark.parametrize(
    "constraints",
    [
        [NonlinearConstraint(np.prod, 25, np.inf), {"type": "eq", "fun": lambda x: x @ x - 40}],
        NonlinearConstraint(lambda x: [x.prod(), x @ x], [25, 40], [np.inf, 40]),
        (
            {"type": "ineq", "fun": lambda x, least: x.prod() - least, "args": (25,)},
            NonlinearConstraint(lambda x: x @ x, 40, 40, jac=lambda x: 2 * x),
        ),
    ],
)
def test_each_form_of_bounds_and_constraints_gives_the_published_optimum(bounds, constraints):
    found = minimize(
        hs71, [1, 5, 5, 1], method=pmqs.minimize, bounds=bounds, constraints=constraints
    )
    assert isinstance(found, OptimizeResult)
    assert (found.success, found.status) == (True, 0)
    assert found.fun == pytest.approx(17.0140173, abs=1e-4)
    np.testing.assert_allclose(found.x, [1, 4.7429996, 3.8211500, 1.3794083], atol=1e-3)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
@pytest.mark.filterwarnings("ignore:Equality and inequality")  # SLSQP's advice
def test_linear_rows_with_two_sides_agree_with_slsqp(form):
    random = np.random.default_rng(0)
    rows, target = random.normal(size=(5, 8)), 3 * random.normal(size=8)
    ends = [-1, -np.inf, 0.5, -1, 0], [1, 0, 0.5, np.inf, 0.1]
    shared = {"args": (target,), "bounds": [(None, 2)] * 8, "jac": True, "tol": 1e-9}

    def distance(x, goal):
        return (x - goal) @ (x - goal), 2 * (x - goal)

    found, expected = (
        minimize(
            distance, np.zeros(8), method=method, constraints=LinearConstraint(a, *ends), **shared
        )
        for method, a in ((pmqs.minimize, form(rows)), ("SLSQP", rows))
    )
    np.testing.assert_allclose(found.x, expected.x, atol=1e-4)
    np.testing.assert_allclose(found.jac, 2 * (found.x - target))


def test_differences_stay_within_the_bounds():
    def entropy(x):
        assert 0 <= x[0] <= 1e-6
        assert x[1] >= 0
        assert x[2] == 2
        return x[1] ** 1.5 + x[1] - 1e6 * x[0] + (x[3] - x[2]) ** 2

    bounds = [(0, 1e-6), (0, None), (2, 2), (None, None)]
    found = minimize(entropy, [0, 1, 0, 0], method=pmqs.minimize, bounds=bounds)
    assert found.success
    np.testing.assert_allclose(found.x, [1e-6, 0, 2, 2], rtol=1e-4)


def test_the_callback_sees_the_steps_and_may_stop_them():
    seen = []
    found = minimize(rosen, [-1, 1], jac=rosen_der, method=pmqs.minimize, callback=seen.append)
    assert len(seen) >= found.nit - 1
    np.testing.assert_allclose(seen[-1], [1, 1], atol=1e-4)

    def stop_early(intermediate_result):
        assert intermediate_result.fun == rosen(intermediate_result.x)
        if intermediate_result.fun < 1:
            raise StopIteration

    stopped = minimize(rosen, [-1, 1], method=pmqs.minimize, callback=stop_early)
    assert (stopped.success, stopped.status) == (False, 99)
    assert 1e-3 < stopped.fun < 1


def test_a_run_that_does_not_converge_is_no_success():
    short = minimize(rosen, [-1, 1], method=pmqs.minimize, options={"maxiter": 3})
    assert (short.success, short.status, short.nit) == (False, 1, 3)
    conflict = LinearConstraint(np.ones((2, 2)), [-np.inf, 2], [1, np.inf])
    found = minimize(rosen, [0, 0], method=pmqs.minimize, constraints=conflict)
    assert (found.success, found.status) == (False, 2)
    assert found.maxcv == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"bounds": [(0, 1)] * 3}, "3 entries"),
        ({"bounds": [(0, 1), (2, 1)]}, "variable at index 1"),
        ({"bounds": [0, 1]}, "a pair"),
        ({"constraints": {"type": "le", "fun": sum}}, r"constraints\[0\] needs"),
        ({"constraints": [sum]}, "give a dict"),
        ({"constraints": NonlinearConstraint(lambda x: x, [0] * 3, 1)}, "has 2 values"),
        ({"constraints": NonlinearConstraint(lambda x: x, [0, 2], 1)}, r"\[0\]\[1\] must lie"),
        ({"jac": lambda x: x[:1]}, "Jacobian of the objective"),
        ({"ftol": 1e-9}, "ftol"),
        ({"bounds": Bounds(0, 1), "projector": "simplex"}, "both give X0"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(pmqs.InputError, match=words):
        pmqs.minimize(rosen, [0, 0], **arguments)


def test_hundreds_of_active_dense_constraints_give_the_isotonic_regression():
    values = np.linspace(0, 1, 400) + np.random.default_rng(0).normal(size=400)
    found = minimize(
        lambda x: ((x - values) @ (x - values), 2 * (x - values)),
        np.zeros(400),
        jac=True,
        method=pmqs.minimize,
        constraints=LinearConstraint(np.diff(np.eye(400), axis=0), 0, np.inf),
    )
    assert found.result["counters"]["inexact_subproblems"] == 0
    np.testing.assert_allclose(found.x, isotonic_regression(values).x, atol=1e-4)
