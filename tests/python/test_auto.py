"""The auto schedule where values are not finite, gradients vanish, or a limit comes."""

import json
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp

import pmqs

pytestmark = pytest.mark.filterwarnings("ignore:.* encountered in:RuntimeWarning")

COST = np.linspace(0, 12, 50)
GIBBS = np.exp(-COST - logsumexp(-COST))
WEIGHTS = np.logspace(-6, 0, 20)
LOGITS = np.linspace(-15, 15, 11)


def solve(function, dimension, *, samples=1, constraints=0, equalities=0, **keys):
    problem = pmqs.Problem(
        function,
        dimension=dimension,
        samples=samples,
        constraints=constraints,
        equalities=equalities,
    )
    return pmqs.solve(problem=problem, **keys)


def box(lower, upper=100):
    return {"plugin": "box", "lower": lower, "upper": upper}


def entropy(x, cost):
    return cost @ x + x @ np.log(x), cost + np.log(x) + 1


def product(x, sign=1):
    return sign * x.prod(), sign * np.array([np.delete(x, j).prod() for j in range(len(x))])


def squares(curvatures, slopes=0):
    return lambda x, _: ((curvatures * x / 2 - slopes) @ x, curvatures * x - slopes)


def assert_converged(result, objective):
    assert result.status == "converged", result.message
    assert result.objective == pytest.approx(objective, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(("size", "spread"), [(50, 12), (300, 100)])
def test_entropy_on_the_simplex_gives_the_gibbs_weights(size, spread):
    cost = np.linspace(0, spread, size)
    result = solve(lambda x, _: entropy(x, cost), size, projector="simplex")
    assert_converged(result, -logsumexp(-cost))
    assert_allclose(result.x, np.exp(-cost - logsumexp(-cost)), atol=1e-5)
    assert result.gradient_evaluations < 60


@pytest.mark.parametrize(
    ("function", "size", "projector", "optimum"),
    [
        (
            lambda x: (x.sum() - WEIGHTS @ np.log(x), 1 - WEIGHTS / x),
            20,
            box(0),
            WEIGHTS @ (1 - np.log(WEIGHTS)),
        ),
        (
            lambda x: (-WEIGHTS @ x**0.5, -WEIGHTS / 2 / x**0.5),
            20,
            "simplex",
            -np.linalg.norm(WEIGHTS),
        ),
        (
            lambda x: (
                entropy(x, LOGITS)[0] + (1 - x) @ np.log1p(-x),
                LOGITS + np.log(x / (1 - x)),
            ),
            11,
            box(0, 1),
            -np.logaddexp(0, -LOGITS).sum(),
        ),
        # Only the gradient is not finite, and just at the answer.
        (lambda x: (np.sum((1 - x) ** 0.5), -0.5 / (1 - x) ** 0.5), 2, box(0, 1), 0),
        (lambda x: entropy(x, COST[:9]), 9, "free", -np.exp(-COST[:9] - 1).sum()),
    ],
)
def test_logarithms_and_roots_reach_their_closed_forms(function, size, projector, optimum):
    assert_converged(solve(lambda x, _: function(x), size, projector=projector, start=0.5), optimum)


def test_a_constraint_may_be_what_is_not_finite():
    def function(x, _):
        value, gradient = entropy(x, 0 * COST)
        return [COST @ x, value - GIBBS @ np.log(GIBBS)], [COST, gradient]

    assert_converged(solve(function, 50, constraints=1, projector="simplex"), COST @ GIBBS)


def test_a_row_that_no_subsample_holds_bounds_the_answer():
    """The growth of wealth, with one day on which a stake above 1/3 is ruined."""
    gains = np.r_[-3, np.full(19999, 0.3)]

    def loss(x, days):
        return -np.log1p(gains[days] * x).mean(), [-np.mean(gains[days] / (1 + gains[days] * x))]

    result = solve(loss, 1, samples=len(gains))
    assert result.status == "converged"
    assert result.x[0] == pytest.approx((19999 * 0.3 - 3) / (20000 * 0.9), abs=1e-7)


def test_entropy_of_a_stream():
    def function(x, keys):
        return entropy(x, COST[::10] + 0.1 * pmqs.Random(keys).normal(5).mean(0))

    result = solve(function, 5, samples="stream", projector="simplex")
    assert result.status == "converged"
    assert result.objective == pytest.approx(-logsumexp(-COST[::10]), abs=2e-3)


@pytest.mark.parametrize("algorithm", ["pmqsopt", "mlalm", "stoc_ialm"])
@pytest.mark.parametrize("metrics", [[], ["objective"]])
def test_a_start_that_is_not_finite_is_named(algorithm, metrics):
    with pytest.warns(pmqs.RunWarning, match='At the start, the value of the objective .* "start"'):
        solve(lambda x, _: entropy(x, COST), 50, algorithm=algorithm, metrics=metrics)


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(
    ("function", "size", "projector", "optimum"),
    [
        (squares(np.r_[-0.02, np.linspace(1, 9, 299)]), 300, box(-1, 1), -0.01),
        (lambda x, _: (x[0] ** 3 + x[1] ** 2, [3 * x[0] ** 2, 2 * x[1]]), 2, box(-1, 1), -1),
        (lambda x, _: product(x), 3, box(-1, 1), -1),
        (lambda x, _: product(x, -1), 5, box(0, 1), -1),
        (squares(-2), 7, "simplex", -1),
        # It falls along one edge of the box, and rises everywhere well inside.
        (
            lambda x, _: (x.sum() ** 2 - 1.5 * x[0] ** 2, 2 * x.sum() - 3 * x * np.eye(6)[0]),
            6,
            box(0, 1),
            -0.5,
        ),
        # The start has a gradient, but the steps keep x₁ = 0.
        (squares(np.array([1, -1]), np.array([0.5, 0])), 2, box(-1, 1), -0.625),
    ],
)
def test_a_saddle_or_a_maximum_is_left(function, size, projector, optimum, seed):
    assert_converged(solve(function, size, projector=projector, seed=seed), optimum)


def test_a_start_at_a_minimum_stays_there():
    result = solve(squares(1), 4)
    assert result.status == "converged"
    assert_array_equal(result.x, 0)
    assert solve(squares(-1), 4, stop={"iterations": 1}).status == "budget"


@pytest.mark.parametrize("projector", ["free", box(0)])
def test_a_violated_constraint_without_a_gradient_is_met(projector):
    def function(x, _):
        value, gradient = product(x, -1)
        return [x @ x, 1 + value], [2 * x, gradient]

    assert_converged(solve(function, 5, constraints=1, projector=projector), 5)


def test_a_stream_leaves_a_maximum():
    def function(x, keys):
        rows = pmqs.Random(keys).normal(2) * [0.3, 0.1]
        return [-np.mean((rows @ x) ** 2), x @ x - 1], [-2 * rows @ x @ rows / len(rows), 2 * x]

    result = solve(function, 2, samples="stream", constraints=1)
    assert result.status == "converged"
    assert result.objective == pytest.approx(-0.09, abs=2e-3)


@pytest.mark.parametrize(("size", "slope"), [(2, 5e-6), (20, 1e-7)])
def test_a_nearly_flat_direction_is_followed(size, slope):
    curvatures = np.r_[np.linspace(1, 30, size - 1), slope**2 / 25]
    slopes = np.r_[np.ones(size - 1), slope]
    assert_converged(solve(squares(curvatures, slopes), size), -np.sum(slopes**2 / curvatures) / 2)


def test_a_limit_during_the_second_look_keeps_the_verdict():
    """The second look begins halfway between the first answer and the start."""
    seen = []

    def function(x, _):
        seen.append(x[0])
        if abs(x[0] - 1.5) < 1e-6 and 3 in np.round(seen, 6):
            halfway.append(len(seen))
            time.sleep(pause)
        return (x[0] - 3) ** 2, 2 * (x - 3)

    halfway, pause = [], 0
    whole = solve(function, 1, samples=100, metrics=[])
    assert halfway
    for stop in [{"iterations": whole.iterations - 1}, {"passes": halfway[0] + 0.5}]:
        result = solve(function, 1, samples=100, stop=stop)
        assert_converged(result, 0)
        assert result.iterations < whole.iterations
    seen.clear()
    pause = 0.5
    result = solve(function, 1, samples=100, metrics=[], stop={"seconds": pause})
    assert_converged(result, 0)
    assert result.iterations < whole.iterations


def test_steps_inside_the_bounds_resume_to_the_same_bits():
    def run(**keys):
        return solve(lambda x, _: entropy(x, COST), 50, projector="simplex", **keys)

    whole = run()
    for steps in range(1, whole.iterations):
        run(out="out", resume=True, stop={"iterations": steps})
    resumed = run(out="out", resume=True)
    assert_array_equal(resumed.x, whole.x)
    assert resumed.gradient_evaluations == whole.gradient_evaluations


def test_a_budget_that_ends_within_a_step_leaves_a_checkpoint(command, examples, tmp_path):
    def run(*settings):
        manifest = examples / "qcnp.json"
        return command("run", manifest, "--out", "out", "--resume", "--set", *settings)

    run("stop.passes=7.5")
    steps = json.loads((tmp_path / "out" / "result.json").read_text())["iterations"]
    assert f"resuming after {steps} steps" in run("stop.passes=500").stderr
    assert json.loads((tmp_path / "out" / "result.json").read_text())["status"] == "converged"


@pytest.mark.filterwarnings("ignore:The predictions break a limit")
def test_unscaled_features_of_very_different_sizes_are_warned_of():
    rows = np.random.default_rng(1).normal(size=(200, 3))

    def train(scale):
        positive = {"column": "label", "in": [1]}
        pmqs.solve(
            data={"table": rows * [1, 1, 500], "positive": positive, "scale": scale},
            labels=(rows[:, 0] > 0).astype(int),
            problem={"plugin": "neyman_pearson", "level": 0.1},
            stop={"iterations": 1},
        )

    train(["standardize"])
    with pytest.warns(pmqs.RunWarning, match='the feature "3" .* "data.scale"'):
        train([])


def test_a_short_run_does_not_let_its_multiplier_wind_up():
    """The start is far from the cap. A multiplier that overshoots saturates the sigmoids."""
    labels = np.arange(6000) % 2
    rows = np.random.default_rng(0).standard_normal((6000, 5000), np.float32)
    rows[:, :2500] += 0.07 * (labels[:, None] - 0.5)
    keys = {
        "data": {
            "table": rows,
            "positive": {"column": "label", "in": [1]},
            "scale": ["standardize", "unit_rows"],
        },
        "labels": labels,
        "problem": {"plugin": "neyman_pearson", "level": 0.2},
    }
    exact = pmqs.solve(**keys)
    assert exact.status == "converged"
    short = [pmqs.solve(**keys, stop={"passes": 2}, seed=seed) for seed in (1, 2, 3)]
    assert all(each.violation == 0 for each in short)
    assert np.mean([each.objective for each in short]) < 1.17 * exact.objective
