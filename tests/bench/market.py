"""A generated market of Gaussian daily returns, whose CVaR has a closed form."""

import numpy as np
from scipy import optimize, stats

from bench.data_files import Array

FACTORS = 4
CONFIDENCE = 0.95


class Market:
    """The first factor moves all assets together, and pays for its risk."""

    def __init__(self, assets: int) -> None:
        random = np.random.default_rng(7)
        self.exposures = random.normal(0, 0.004, (FACTORS, assets))
        self.exposures[0] = random.uniform(0.003, 0.012, assets)
        self.own_risks = random.uniform(0.008, 0.025, assets)
        self.means = 0.06 * self.exposures[0] + random.normal(0, 2e-4, assets)
        self.noise_size = FACTORS + assets

    def returns(self, noise: Array) -> Array:
        """From standard normal numbers, `noise_size` for each day."""
        common = noise[:, :FACTORS] @ self.exposures
        return np.asarray(self.means + common + noise[:, FACTORS:] * self.own_risks)

    def days(self, count: int, seed: int) -> Array:
        return self.returns(np.random.default_rng(seed).normal(size=(count, self.noise_size)))

    def cvar(self, weights: Array) -> float:
        spread = np.linalg.norm(np.append(self.exposures @ weights, self.own_risks * weights))
        tail_mean = stats.norm.pdf(stats.norm.ppf(CONFIDENCE)) / (1 - CONFIDENCE)
        return float(tail_mean * spread - self.means @ weights)

    def best_mean(self, limit: float) -> float:
        assets = len(self.means)
        found = optimize.minimize(
            lambda weights: -1e3 * self.means @ weights,
            np.full(assets, 1 / assets),
            method="SLSQP",
            bounds=optimize.Bounds(0, 1),
            constraints=[
                {"type": "ineq", "fun": lambda weights: 1 - self.cvar(weights) / limit},
                {"type": "eq", "fun": lambda weights: weights.sum() - 1},
            ],
            options={"ftol": 1e-10, "maxiter": 1000},
        )
        return float(self.means @ found.x)
