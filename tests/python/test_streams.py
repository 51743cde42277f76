"""Streams whose answers are known in closed form."""

import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import pmqs

CENTRE = np.linspace(1, 2, 5)
LEAST = (len(CENTRE) + len(CENTRE) * 0.5**2) / 2
"""Of `distance` with a sum of at most 5, which moves each entry by 0.5."""


def stream(function, dimension, **keys):
    return pmqs.Problem(function, dimension=dimension, samples="stream", **keys)


def distance(scale=1, constraint_scale=1):
    def function(x, keys):
        noise = pmqs.Random(keys).normal(6)
        offsets = x - CENTRE - noise[:, :5]
        price = 1 + 0.5 * noise[:, 5].mean()
        values = [scale * (offsets**2).sum(1).mean() / 2, constraint_scale * (price * x.sum() - 5)]
        return values, [scale * offsets.mean(0), np.full(5, constraint_scale * price)]

    return stream(function, 5, constraints=["sum"])


def true_distance(x):
    return ((x - CENTRE) ** 2 + 1).sum() / 2


def test_verdicts_and_intervals_keep_their_risk():
    seeds = range(1, 41)
    wrong = missed = violated = 0
    for seed in seeds:
        result = pmqs.solve(problem=distance(), seed=seed)
        assert result.status == "converged"
        assert result["gap_estimate"] <= result["gap_tolerance"]
        assert result["gap_tolerance"] == pytest.approx(0.01 * LEAST, rel=0.05)
        lower, upper = result["objective_interval"]
        wrong += true_distance(result.x) > 1.01 * LEAST
        missed += not lower <= true_distance(result.x) <= upper
        violated += result.x.sum() - 5 > result["constraint_standard_errors"][0]
    assert max(wrong, missed, violated) <= stats.binom.ppf(0.999, len(seeds), 0.05)


@pytest.mark.parametrize(
    ("scale", "constraint_scale"), [(1e6, 1), (1e-6, 1), (1, 1e-6), (1e-4, 1e4)]
)
def test_units_change_neither_the_answer_nor_the_work(scale, constraint_scale):
    plain = pmqs.solve(problem=distance())
    scaled = pmqs.solve(problem=distance(scale, constraint_scale))
    assert scaled.status == "converged"
    assert true_distance(scaled.x) == pytest.approx(LEAST, rel=0.01)
    assert scaled.gradient_evaluations < 2 * plain.gradient_evaluations


def test_a_smaller_gap_is_met():
    result = pmqs.solve(problem=distance(), algorithm={"gap": 0.002})
    assert result.status == "converged"
    assert result["gap_tolerance"] == pytest.approx(0.002 * LEAST, rel=0.05)
    assert true_distance(result.x) == pytest.approx(LEAST, rel=0.002)


def test_a_given_tolerance_bounds_the_residuals():
    result = pmqs.solve(problem=distance(), stop={"tolerance": 0.05})
    assert result.status == "converged"
    assert result["tolerance"] == 0.05
    assert np.linalg.norm(result.x - CENTRE + result.multipliers[0]) <= 0.05
    assert abs(result.x.sum() - 5) <= 0.05


def test_a_gap_is_refused_where_it_has_no_effect():
    with pytest.raises(pmqs.InputError, match=r'gap.*without "stop.tolerance"'):
        pmqs.solve(problem=distance(), algorithm={"gap": 0.1}, stop={"tolerance": 0.1})
    with pytest.raises(pmqs.InputError, match=r"gap.*on a stream"):
        pmqs.solve(problem="qcnp", algorithm={"gap": 0.1})


def test_a_penalty_puts_a_kink_into_the_expectation():
    centre = np.linspace(-2, 2, 8)

    def lasso(x, keys):
        offsets = x - centre - 0.3 * pmqs.Random(keys).normal(8)
        return (offsets**2).sum(1).mean() / 2 + np.abs(x).sum(), offsets.mean(0) + np.sign(x)

    def exact(x):
        return ((x - centre) ** 2 + 0.3**2).sum() / 2 + np.abs(x).sum()

    result = pmqs.solve(problem=stream(lasso, 8))
    assert result.status == "converged"
    shrunk = np.sign(centre) * np.maximum(np.abs(centre) - 1, 0)
    assert exact(result.x) == pytest.approx(exact(shrunk), rel=0.01)


@pytest.mark.parametrize("seed", range(1, 6))
def test_a_discrete_demand_is_met_at_its_quantile(seed):
    means, counts = np.linspace(3, 12, 6), np.arange(60)[:, None]
    masses = stats.poisson.pmf(counts, means)

    def newsvendor(x, keys):
        uniform = pmqs.Random(keys).uniform(6).T
        demands = np.transpose([*map(np.searchsorted, masses.cumsum(0).T, uniform)])
        return (x - 2.5 * np.minimum(x, demands).mean(0)).sum(), 1 - 2.5 * (demands > x).mean(0)

    def exact(x):
        return x.sum() - 2.5 * (np.minimum(x, counts) * masses).sum()

    result = pmqs.solve(problem=stream(newsvendor, 6), seed=seed)
    assert result.status == "converged"
    assert exact(result.x) == pytest.approx(exact(stats.poisson.ppf(0.6, means)), rel=0.01)


def test_a_chance_constraint_is_not_fitted_to_a_small_sample():
    """The largest sum of x with P(ξᵀx > 10) ≤ 0.05. Only samples near that edge have curvature."""
    width, offsets = 0.5, np.linspace(-20, 20, 401)
    masses = stats.logistic.pdf(offsets) * (offsets[1] - offsets[0])

    def chance(x, keys):
        noise = pmqs.Random(keys).normal(12)
        steps = special.expit((noise @ x - 10) / width)
        gradient = (steps * (1 - steps)) @ noise / (width * len(keys))
        return [-x.sum(), steps.mean() - 0.05], [-np.ones(12), gradient]

    def risk(length):
        return masses @ stats.norm.sf((10 + width * offsets) / length)

    best = np.sqrt(12) * optimize.brentq(lambda length: risk(length) - 0.05, 1, 10)
    wrong = 0
    for seed in range(1, 5):
        result = pmqs.solve(problem=stream(chance, 12, constraints=1, start=1), seed=seed)
        assert result.status == "converged"
        assert result.gradient_evaluations < 5e6  # misled stages go round in circles
        wrong += risk(np.linalg.norm(result.x)) > 0.0505 or result.x.sum() < 0.99 * best
    assert wrong <= 1  # at a risk of 5%, two of four happen once in seventy times


def test_redundant_equalities_do_not_pin_the_point():
    def function(x, keys):
        noise = pmqs.Random(keys).normal(3, 5)
        offsets = x - CENTRE - noise[:, 0]
        normals = 1 + 0.3 * noise[:, 1:].mean(0)
        values = [(offsets**2).sum(1).mean() / 2, *(normals @ x - 5) * [1, 2]]
        return values, [offsets.mean(0), normals[0], 2 * normals[1]]

    result = pmqs.solve(problem=stream(function, 5, equalities=2))
    assert result.status == "converged"
    assert_allclose(result.x, CENTRE - 0.5, atol=0.05)


def test_watching_takes_a_tenth_of_the_samples():
    seen = []

    def counted(x, keys):
        seen.append(len(keys))
        offsets = x - CENTRE - pmqs.Random(keys).normal(5)
        return (offsets**2).sum(1).mean() / 2, offsets.mean(0)

    result = pmqs.solve(problem=stream(counted, 5))
    assert result.gradient_evaluations < sum(seen) <= 1.1 * result.gradient_evaluations


def test_a_run_that_is_cut_short_measures_little_more():
    seen = []

    def slow(x, keys):
        seen.append(len(keys))
        time.sleep(2e-5 * len(keys))
        offsets = x - 100 * pmqs.Random(keys).normal(5)
        return (offsets**2).sum(1).mean() / 2, offsets.mean(0)

    result = pmqs.solve(problem=stream(slow, 5), stop={"seconds": 0.5})
    assert result.status == "budget"
    assert sum(seen) <= 1.1 * result.gradient_evaluations + 2048


def test_batches_suit_the_cost_of_a_call():
    random = np.random.default_rng(1)
    rows, targets = random.normal(size=(20000, 10)), random.normal(size=20000)
    best = np.linalg.lstsq(rows, targets)[0]

    def solve(call_cost):
        calls = []

        def squares(x, batch):
            calls.append(len(batch))
            errors = rows[batch] @ x - targets[batch]
            return errors @ errors / len(batch), 2 * errors @ rows[batch] / len(batch)

        problem = pmqs.Problem(squares, dimension=10, samples=len(rows), call_cost=call_cost)
        x = pmqs.solve(problem=problem).x
        assert_allclose(x, best, atol=1e-5)
        return x, np.mean(calls)

    x, batch = solve(500)
    assert batch > 500 > 4 * solve(0)[1]
    assert_array_equal(solve(500)[0], x)


@pytest.mark.parametrize("cost", [-1, np.nan, np.inf, "high", True])
def test_a_bad_call_cost_is_refused(cost):
    with pytest.raises(pmqs.InputError, match=r'"call_cost" is .*; give a number'):
        stream(print, 1, call_cost=cost)


def counted(function, calls):
    def counting(x, samples, *more):
        calls.append(len(samples))
        return function(x, samples, *more)

    return counting


def squares(x, keys):
    offsets = x - CENTRE - pmqs.Random(np.asarray(keys, np.uint64)).normal(5)
    return [(offsets**2).sum(1).mean() / 2, x.sum() - 5], [offsets.mean(0), np.ones(5)]


@pytest.mark.parametrize("samples", ["stream", 3000])
@pytest.mark.parametrize(
    "algorithm", ["pmqsopt", {"plugin": "pmqsopt", "schedule": "practical"}, "mlalm", "stoc_ialm"]
)
def test_stop_samples_caps_all_that_the_problem_evaluates(algorithm, samples):
    calls = []
    problem = pmqs.Problem(counted(squares, calls), dimension=5, samples=samples, constraints=1)
    result = pmqs.solve(problem=problem, algorithm=algorithm, stop={"samples": 40_000})
    assert (0 if result.status == "converged" else 25_000) < sum(calls) <= 40_000
    assert true_distance(result.x) < 1.05 * LEAST
    assert result.x.sum() < 5.3


def test_samples_too_few_to_measure_the_answer_are_refused():
    problem = pmqs.Problem(squares, dimension=5, samples=3000, constraints=1)
    with pytest.raises(pmqs.InputError, match="measuring the answer takes 3000"):
        pmqs.solve(problem=problem, stop={"samples": 3000})


def factors(x, keys):
    """u·vᵀ predicts a noisy matrix of rank one, under a cap on ‖u‖² + ‖v‖² with a noisy price."""
    noise = pmqs.Random(keys).normal(31).mean(0)
    u, v = x[:30], x[30:]
    errors = np.outer(u, v) - (1 + noise[:30, None]) / 10
    price = 1 + noise[30]
    slopes = np.concatenate([errors @ v, u @ errors])
    return np.array([(errors**2).sum() / 2, price * x @ x - 4]), np.array([slopes, 2 * price * x])


def test_a_network_on_a_stream_takes_stochastic_steps_and_resumes():
    def weighted(x, keys, weights):
        values, gradients = factors(x, keys)
        return values, weights @ gradients

    calls = []
    start = 0.05 * np.random.default_rng(0).normal(size=60)
    problem = stream(
        counted(factors, calls), 60, constraints=1, start=start, weighted=counted(weighted, calls)
    )
    keys = {"problem": problem, "stop": {"samples": 600_000}}
    result = pmqs.solve(**keys)
    assert [phase["kind"] for phase in result["phases"]] == ["stochastic"]
    assert 540_000 < sum(calls) <= 600_000
    assert 3.7 < result.x @ result.x <= 4
    # At the cap, u·vᵀ has 2/3 of the target's size.
    assert_allclose(np.outer(result.x[:30], result.x[30:]), 0.2 / 3, atol=0.01)

    broken = pmqs.solve(**keys, out="run", callback=lambda row: row["iteration"] > 500)
    assert broken.status == "interrupted"
    assert_array_equal(pmqs.solve(**keys, out="run", resume=True).x, result.x)


def test_many_constraints_usually_hold_together():
    def function(x, keys):
        prices = 1 + 0.5 * pmqs.Random(keys).normal(20).mean(0)
        return [((x - 2) ** 2).sum(), *(prices * x - 1)], [2 * (x - 2), *np.diag(prices)]

    results = [pmqs.solve(problem=stream(function, 20, constraints=20), seed=k) for k in range(20)]
    assert {each.status for each in results} == {"converged"}
    assert sum(each.x.max() <= 1 for each in results) >= 13


def test_the_forecast_of_samples_is_near_and_ends_a_hopeless_run_early():
    problem = {"plugin": "newsvendor", "price": 2, "shortage": 0.2}
    short = pmqs.solve(problem=problem, algorithm={"gap": 0.03}, stop={"samples": 500_000})
    whole = pmqs.solve(problem=problem, algorithm={"gap": 0.03})
    assert (short.status, whole.status) == ("budget", "converged")
    assert 0.5 < short["counters"]["samples_needed"] / whole.gradient_evaluations < 2
    hopeless = pmqs.solve(problem=problem, algorithm={"gap": 1e-4})
    assert hopeless.gradient_evaluations < 500_000
    assert 'raise the algorithm\'s "gap"' in hopeless.message
