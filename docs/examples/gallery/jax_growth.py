"""Finds the fastest growing portfolio under a cap on its downside, with gradients from JAX."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize

import pmqs

jax.config.update("jax_enable_x64", True)  # single precision is too coarse for the tolerance

ASSETS, YEARS = 4, 500
DOWNSIDE = 0.002  # the largest mean square of the losses

random = np.random.default_rng(0)
returns = np.expm1(random.normal([0.01, 0.04, 0.06, 0.08], [0.02, 0.1, 0.2, 0.3], (YEARS, ASSETS)))


@jax.jit
def means(weights: jax.Array, batch: jax.Array) -> jax.Array:
    earned = batch @ weights
    return jnp.array([-jnp.log1p(earned).mean(), (jnp.minimum(earned, 0) ** 2).mean() - DOWNSIDE])


slopes = jax.jit(jax.jacrev(means))  # it is compiled once for each size of batch


def growth(weights: np.ndarray, rows: np.ndarray) -> tuple[jax.Array, jax.Array]:
    return means(weights, returns[rows]), slopes(weights, returns[rows])


problem = pmqs.Problem(growth, dimension=ASSETS, samples=YEARS, constraints=["downside"])
result = pmqs.solve(problem=problem, projector="simplex")

reference = minimize(
    lambda weights: means(weights, returns)[0],
    np.full(ASSETS, 1 / ASSETS),
    bounds=[(0, 1)] * ASSETS,
    constraints=[
        {"type": "eq", "fun": lambda weights: weights.sum() - 1},
        {"type": "ineq", "fun": lambda weights: -means(weights, returns)[1] / DOWNSIDE},
    ],
    tol=1e-12,
)

print(f"pmqs: {result.status}.")
for name, x in [("pmqs", result.x), ("SLSQP", reference.x)]:
    print(f"{name:6} growth {-means(x, returns)[0]:.5f}, weights", *(f"{each:.3f}" for each in x))
