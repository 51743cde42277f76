import re
import signal
import threading
import time
import traceback

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pmqs

POINTS = np.random.default_rng(3).normal(loc=[2, 1, 0], size=(500, 3))


def nearest(x, batch):
    """Half the mean squared distance to POINTS, with Σ x ≤ 1."""
    offsets = x - POINTS[batch]
    return [0.5 * np.mean(np.sum(offsets**2, 1)), x.sum() - 1], [offsets.mean(0), np.ones(3)]


def problem_of(function=nearest, **changes):
    settings = {"dimension": 3, "samples": len(POINTS), "constraints": ["budget"]}
    return pmqs.Problem(function, **settings | changes)


def test_a_finite_problem_reaches_its_closed_form():
    result = pmqs.solve(problem=problem_of(), stop={"tolerance": 1e-8})
    multiplier = (POINTS.mean(0).sum() - 1) / 3
    assert result.status == "converged"
    assert result.constraint_names == ["budget"]
    assert_allclose(result.x, POINTS.mean(0) - multiplier, atol=1e-7)
    assert_allclose(result.multipliers, [multiplier], atol=1e-7)


def test_a_problem_that_is_declared_convex_has_the_same_answer_from_fewer_samples():
    plain, convex = (pmqs.solve(problem=problem_of(convex=each)) for each in (False, True))
    assert convex.status == "converged"
    assert_allclose(convex.x, POINTS.mean(0) - (POINTS.mean(0).sum() - 1) / 3, atol=1e-5)
    assert convex["gradient_evaluations"] < plain["gradient_evaluations"]
    with pytest.raises(pmqs.InputError, match="\"convex\" is 'no'; give True or False"):
        problem_of(convex="no")


def test_the_check_refutes_a_false_claim_of_convexity():
    def farthest(x, batch):
        return tuple(-np.array(part) for part in nearest(x, batch))

    assert pmqs.check(problem_of(convex=True))
    assert pmqs.check(problem_of(farthest))
    with pytest.warns(pmqs.RunWarning, match="objective: declared 0"):
        assert not pmqs.check(problem_of(farthest, convex=True))


def test_strata_are_added_and_an_equality_binds_from_either_side():
    groups = {"few": POINTS[:20] - 5, "many": POINTS[20:]}

    def both(x, batch, stratum):
        offsets = x - groups[stratum][batch]
        return [0.5 * np.mean(np.sum(offsets**2, 1)), x.sum()], [offsets.mean(0), np.ones(3)]

    sizes = {name: len(points) for name, points in groups.items()}
    problem = pmqs.Problem(both, dimension=3, samples=sizes, equalities=1)
    result = pmqs.solve(problem=problem, stop={"tolerance": 1e-8})
    middle = (groups["few"].mean(0) + groups["many"].mean(0)) / 2
    assert middle.sum() < 0
    assert_allclose(result.x, middle - middle.mean(), atol=1e-7)


def test_a_stream_matches_the_native_newsvendor_and_its_closed_form():
    def newsvendor(x, keys):
        demand = -np.log(pmqs.Random(keys).uniform())
        sold_out = np.mean(demand > x[0])
        profit = 2 * np.minimum(x[0], demand).mean() - x[0]
        shortage = np.maximum(demand - x[0], 0).mean()
        return [-profit, shortage - 0.2], [[1 - 2 * sold_out], [-sold_out]]

    problem = pmqs.Problem(newsvendor, dimension=1, samples="stream", constraints=1)
    box = {"plugin": "box", "lower": 0, "upper": 10}
    result = pmqs.solve(problem=problem, projector=box)
    assert result.status == "converged"
    assert result["objective_standard_error"] > 0
    # The default tolerance, 0.01, over the constraint's slope, 0.2.
    assert_allclose(result.x, [np.log(5)], atol=0.05)

    native = {"plugin": "newsvendor", "demand": 1, "cost": 1, "price": 2, "shortage": 0.2}
    steps = {"algorithm": {"schedule": "practical"}, "stop": {"iterations": 50}, "projector": box}
    assert_allclose(pmqs.solve(steps, problem=problem).x, pmqs.solve(steps, problem=native).x, 1e-9)


def test_draws_depend_on_their_key_alone_and_have_their_distribution():
    keys = np.random.default_rng(4).integers(2**64, size=3000, dtype=np.uint64)
    random = pmqs.Random(keys)
    normal, uniform = random.normal(2, 3), random.uniform()
    assert (normal.shape, uniform.shape) == ((3000, 2, 3), (3000,))
    assert_array_equal(pmqs.Random(keys[::-7]).normal(2, 3), normal[::-7])
    assert stats.kstest(normal.ravel(), "norm").pvalue > 1e-3
    assert stats.kstest(uniform, "uniform").pvalue > 1e-3


def test_a_pass_comes_in_large_batches_on_the_callers_thread():
    calls = []

    def record(x, batch):
        calls.append((threading.get_ident(), batch))
        return x @ x, 2 * x

    problem = pmqs.Problem(record, dimension=5000, samples=300_000, start=1)
    steps = {"algorithm": {"schedule": "practical"}, "stop": {"iterations": 1}, "metrics": []}
    pmqs.solve(steps, problem=problem, threads=4)
    threads, batches = zip(*calls, strict=True)
    assert set(threads) == {threading.get_ident()}
    assert len(batches) < 30
    assert_array_equal(np.concatenate(batches)[-300_000:], np.arange(300_000))


@pytest.mark.parametrize("failing_call", [1, 2, 5])
def test_an_exception_comes_back_with_its_traceback(failing_call):
    calls = []

    def breaks_down(x, batch):
        calls.append(x)
        if len(calls) == failing_call:
            raise LookupError("no such row")
        return nearest(x, batch)

    with pytest.raises(LookupError, match="no such row") as caught:
        pmqs.solve(problem=problem_of(breaks_down))
    assert traceback.extract_tb(caught.tb)[-1].name == "breaks_down"
    assert len(calls) == failing_call


@pytest.mark.usefixtures("usual_ctrl_c")
def test_one_ctrl_c_inside_the_function_keeps_the_best_point_and_two_do_not_wait():
    def pressing(times):
        calls = []

        def function(x, batch):
            calls.append(x)
            if len(calls) == 4:
                time.sleep(0.1)  # the host asks no more often than this
                for _ in range(times):
                    signal.raise_signal(signal.SIGINT)
            return nearest(x, batch)

        return problem_of(function, start=-5)

    with pytest.raises(pmqs.Interrupted) as caught:
        pmqs.solve(problem=pressing(1), out="out")
    result = caught.value.result
    assert result.status == "interrupted"
    assert result.objective == pytest.approx(nearest(result.x, slice(None))[0][0])
    assert result.objective < result.trace["objective"][0]
    resumed = pmqs.solve(problem=pressing(0), out="out", resume=True)
    assert_array_equal(resumed.x, pmqs.solve(problem=pressing(0)).x)
    assert result.trace["seconds"][1] == resumed.trace["seconds"][1]

    with pytest.raises(KeyboardInterrupt) as caught:
        pmqs.solve(problem=pressing(2))
    assert caught.type is KeyboardInterrupt


def test_a_value_that_is_not_finite_is_a_status_and_a_warning():
    with pytest.warns(pmqs.RunWarning, match='the constraint "budget" is not finite'):
        result = pmqs.solve(problem=problem_of(lambda *_: ([0, np.nan], np.zeros((2, 3)))))
    assert result.status == "diverged"
    assert np.isnan(result.objective)
    assert np.isnan(result.constraints).all()


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, "returned NoneType; return the pair"),
        (([0], np.zeros((2, 3))), "values have the shape (1,)"),
        (([0, 0], np.zeros((3, 2))), "shape (3, 2); return real numbers of shape (2, 3)"),
        (([0, None], np.zeros((2, 3))), "values are not an array of numbers"),
        (([0, 0], [[0, 0, 0], [0]]), "gradients are not an array of numbers"),
    ],
)
def test_a_wrong_return_is_explained(returned, message):
    with pytest.raises(pmqs.InputError, match=re.escape(message)):
        pmqs.solve(problem=problem_of(lambda *_: returned))


@pytest.mark.parametrize(
    "change",
    [
        {"dimension": 0},
        {"dimension": 2.5},
        {"samples": -1},
        {"samples": "streem"},
        {"samples": {}},
        {"constraints": "budget"},
        {"start": [1, 2]},
    ],
)
def test_a_wrong_declaration_is_named(change):
    with pytest.raises(pmqs.InputError, match=f'"{next(iter(change))}"'):
        problem_of(**change)


def test_stochastic_steps_use_the_weighted_function_alone():
    """The nearest point to a mean target, with a sum of at most 0, is that mean less its own."""
    targets = np.random.default_rng(0).normal(np.linspace(0, 2, 1000), 1, (2000, 1000))

    def weighted(x, batch, weights):
        misses = x - targets[batch]
        values = [np.mean(misses**2) / 2, x.mean()]
        return values, (weights[0] * misses.mean(0) + weights[1]) / x.size

    problem = pmqs.Problem(
        lambda *_: 1 / 0, dimension=1000, samples=2000, constraints=1, weighted=weighted
    )
    result = pmqs.solve(problem=problem, stop={"passes": 5})
    assert np.abs(result.x - (targets.mean(0) - targets.mean())).mean() < 0.1
    assert result.violation == 0


def test_a_network_without_a_weighted_function_turns_to_stochastic_steps_and_resumes(tmp_path):
    generator = np.random.default_rng(0)
    rows = generator.normal(size=(2000, 6))
    targets = np.sin(2 * rows[:, 0]) * rows[:, 1]

    def network(x, batch):
        inner, outer = x[:60].reshape(6, 10), x[60:]
        hidden = np.tanh(rows[batch] @ inner)
        misses = hidden @ outer - targets[batch]
        back = np.outer(misses, outer) * (1 - hidden**2)
        gradient = np.append(rows[batch].T @ back, misses @ hidden) / len(batch)
        return np.mean(misses**2) / 2, gradient

    start = generator.normal(0, 0.5, 70)
    problem = pmqs.Problem(network, dimension=70, samples=2000, start=start)
    whole = pmqs.solve(problem=problem, stop={"passes": 110})
    assert whole["counters"]["stochastic_steps"] > 0
    for steps in (5, whole.iterations // 2):
        stop = {"passes": 110, "iterations": steps}
        pmqs.solve(problem=problem, stop=stop, out=tmp_path, resume=True)
    resumed = pmqs.solve(problem=problem, stop={"passes": 110}, out=tmp_path, resume=True)
    assert resumed.x.tolist() == whole.x.tolist()


def test_a_weighted_function_of_the_wrong_shape_is_explained():
    problem = pmqs.Problem(
        lambda *_: 1 / 0, dimension=1000, samples=2000, weighted=lambda *_: (0.0, [1.0])
    )
    with pytest.raises(pmqs.InputError, match="weighted gradients have the shape"):
        pmqs.solve(problem=problem)
