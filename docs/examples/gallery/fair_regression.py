"""Fits least squares whose mean predictions for two groups differ by at most 0.2."""

import numpy as np

import pmqs

ROWS, GAP = 2000, 0.2

random = np.random.default_rng(0)
in_group = random.random(ROWS) < 0.3
features = np.c_[random.normal(size=(ROWS, 3)) + np.outer(in_group, [1, 0.5, 0]), np.ones(ROWS)]
wages = features @ [1.0, 0.5, -1.0, 3.0] + random.normal(size=ROWS)

# The mean of contrast · prediction over all rows is the group's mean less the others'.
contrast = np.where(in_group, 1 / in_group.mean(), -1 / (1 - in_group.mean()))


def regression(weights: np.ndarray, rows: np.ndarray) -> tuple[list, list]:
    errors = features[rows] @ weights - wages[rows]
    slope = contrast[rows] @ features[rows] / len(rows)
    values = [np.mean(errors**2), slope @ weights - GAP, -slope @ weights - GAP]
    return values, [2 * errors @ features[rows] / len(rows), slope, -slope]


problem = pmqs.Problem(regression, dimension=4, samples=ROWS, constraints=["above", "below"])
result = pmqs.solve(problem=problem)

# The first constraint binds, so the exact answer solves one linear system.
normal = contrast @ features / ROWS
system = np.block([[features.T @ features, normal[:, None]], [normal, 0]])
exact = np.linalg.solve(system, np.r_[features.T @ wages, GAP])[:4]

print(f"pmqs: {result.status}.")
for name, weights in [("pmqs", result.x), ("exact", exact)]:
    print(f"{name:6} gap {normal @ weights:.4f}, weights", *(f"{each:.4f}" for each in weights))
