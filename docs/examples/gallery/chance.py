"""Finds the best mean profit for which a loss of over 1 has a chance of at most 5%."""

import numpy as np
from scipy.special import ndtr, ndtri  # the normal distribution function, and its inverse

import pmqs

SEED = 0
ASSETS = 5
LOSS, CHANCE = 1.0, 0.05
WIDTH = 0.05  # of the smooth step that stands in for "the loss is over LOSS"

# The profits of one unit of each asset are jointly normal.
random = np.random.default_rng(SEED)
mean = random.uniform(0.1, 0.3, ASSETS)
mixing = np.eye(ASSETS) + 0.1 * random.normal(size=(ASSETS, ASSETS))
covariance = mixing.T @ mixing


def simulate(holdings: np.ndarray, keys: np.ndarray) -> tuple[list, list]:
    """Gives minus the mean profit, and the excess of the smoothed chance of a large loss."""
    profits = mean + pmqs.Random(keys).normal(ASSETS) @ mixing
    excess = (-profits @ holdings - LOSS) / WIDTH
    slopes = np.exp(-(excess**2) / 2) / (np.sqrt(2 * np.pi) * WIDTH)
    values = [-mean @ holdings, ndtr(excess).mean() - CHANCE]
    gradients = [-mean, -slopes @ profits / len(keys)]
    return values, gradients


def true_chance(holdings: np.ndarray) -> float:
    """Gives the chance of a large loss, with no smoothing and no sampling."""
    return ndtr(-(LOSS + mean @ holdings) / np.sqrt(holdings @ covariance @ holdings))


problem = pmqs.Problem(simulate, dimension=ASSETS, samples="stream", constraints=["large loss"])
result = pmqs.solve(problem=problem, seed=SEED)

# The exact answer has the best ratio of mean to deviation, and is as large as the limit allows.
direction = np.linalg.solve(covariance, mean)
ratio = np.sqrt(mean @ direction)
exact = direction * LOSS / (ratio * (ndtri(1 - CHANCE) - ratio))

print(f"pmqs: {result.status}.")
for name, holdings in [("pmqs", result.x), ("exact", exact)]:
    print(f"{name:6} profit {mean @ holdings:.3f}, chance {true_chance(holdings):.3f}")
