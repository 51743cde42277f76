"""Portfolios with trades and a limit on volatility, against other solvers."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog, minimize

import pmqs

DAYS, ASSETS = 200, 8


def market(seed):
    rng = np.random.default_rng(seed)
    returns = rng.normal(5e-4, 0.01, (DAYS, ASSETS)) * rng.uniform(0.5, 2, ASSETS)
    return pd.DataFrame(returns, columns=list("abcdefgh")), rng.dirichlet(np.full(ASSETS, 5.0))


def solve(frame, **options):
    return pmqs.solve(problem={"plugin": "cvar_portfolio", **options}, data=frame)


def by_highs(returns, held, limit, cost, turnover):
    """The variables are what is bought, what is sold, the threshold and each day's excess loss."""
    change = np.c_[np.eye(ASSETS), -np.eye(ASSETS), np.zeros((ASSETS, 1 + DAYS))]
    traded = abs(change).sum(axis=0)
    excess = np.c_[np.zeros((DAYS, 2 * ASSETS)), np.ones(DAYS), np.eye(DAYS)]
    risk = np.r_[np.zeros(2 * ASSETS), 1, np.full(DAYS, 20 / DAYS)]
    found = linprog(
        1e4 * (cost * traded - returns.mean(axis=0) @ change),
        np.vstack([-returns @ change - excess, -change, risk, traded]),
        np.r_[returns @ held, held, limit, turnover],
        [change.sum(axis=0)],
        [0],
    )
    return held + change @ found.x


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("cost", "turnover"), [(0, 0.3), (4e-4, 2), (1e-4, 0.5)])
def test_trades_are_those_of_the_linear_programme(seed, cost, turnover):
    frame, held = market(seed)
    limit = 0.97 * np.sort(-frame.to_numpy() @ held)[-DAYS // 20 :].mean()
    previous = pd.Series(held, frame.columns)[::-1].to_dict()
    result = solve(frame, limit=limit, previous=previous, cost=cost, max_turnover=turnover)
    weights, expected = result.x[:ASSETS], by_highs(frame.to_numpy(), held, limit, cost, turnover)
    assert result.status == "converged"
    gain = frame.mean() @ expected - cost * abs(expected - held).sum()
    assert -result.objective == pytest.approx(gain, rel=1e-4)
    assert list(weights == held) == list(abs(expected - held) < 1e-9)
    trades = {name: size for name, size in zip(frame, weights - held, strict=True) if size != 0}
    assert result["figures"]["trades"] == pytest.approx(trades)


@pytest.mark.parametrize("unit", [1, 100])
def test_a_limit_on_volatility_gives_the_mean_variance_portfolio(unit):
    frame, held = market(0)
    mean, covariance = frame.mean().to_numpy(), frame.cov(ddof=0).to_numpy()
    expected = minimize(
        lambda w: -1e3 * mean @ w,
        held,
        bounds=[(0.05, 1), (0, 0.1)] + [(0, 1)] * 6,
        constraints=[
            {"type": "eq", "fun": lambda w: w.sum() - 1},
            {"type": "ineq", "fun": lambda w: 1 - w @ covariance @ w / 0.005**2},
        ],
        tol=1e-12,
    )
    result = solve(
        unit * frame, max_volatility=unit * 0.005, min_weight={"a": 0.05}, max_weight={"b": 0.1}
    )
    np.testing.assert_allclose(result.x[:ASSETS], expected.x, atol=1e-3)
    assert result["figures"]["portfolio"]["volatility"] == pytest.approx(unit * 0.005, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"cost": 0.01}, 'give them as "previous"'),
        ({"previous": {"z": 1}}, '"z", which is no asset'),
        ({"previous": [0.5, 0.5]}, "8"),
        ({"previous": {"a": 1}, "max_weight": 0.5, "max_turnover": 0.9}, "raise it to 1.001"),
    ],
)
def test_trades_that_cannot_be_made_are_refused(options, complaint):
    with pytest.raises(pmqs.InputError, match=complaint):
        solve(market(0)[0], limit=0.02, **options)


def test_previous_weights_in_percent_get_a_warning():
    with pytest.warns(pmqs.RunWarning, match="sum to 100"):
        solve(market(0)[0], limit=0.02, previous={"a": 60, "b": 40})
