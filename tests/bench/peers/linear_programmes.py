"""A portfolio as a linear programme in its weights, threshold and daily excess losses.

Each function sets a solver up. Call its result for the weights, or None if the time ran out.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, sparse

from bench.data_files import Array
from bench.problems import Portfolio
from bench.report import MeasurementError

Solve = Callable[[], Array | None]


class Programme:
    """min costᵀz with total z = 1, rows z ≤ limits and z ≥ lower."""

    def __init__(self, problem: Portfolio) -> None:
        days, self.assets = problem.returns.shape
        blocks = [
            [-problem.returns, np.full((days, 1), -1.0), -sparse.eye_array(days)],
            [None, np.ones((1, 1)), np.full((1, days), 1 / problem.tail_days)],
        ]
        self.cost = np.pad(-problem.means, (0, 1 + days))
        self.total = np.pad(np.ones((1, self.assets)), ((0, 0), (0, 1 + days)))
        self.rows: Any = sparse.block_array(blocks, format="csc")
        self.limits = np.append(np.zeros(days), problem.limit)
        self.lower = np.zeros(len(self.cost))
        self.lower[self.assets] = -np.inf


def highs(problem: Portfolio, method: str, seconds: float = math.inf) -> Solve:
    programme = Programme(problem)
    bounds = np.column_stack([programme.lower, np.full_like(programme.lower, np.inf)])

    def weights() -> Array | None:
        solution = optimize.linprog(
            programme.cost,
            programme.rows,
            programme.limits,
            programme.total,
            1,
            bounds,
            method,
            options={"time_limit": seconds},
        )
        if solution.status == 1:
            return None
        if not solution.success:
            raise MeasurementError(f"HiGHS failed: {solution.message}")
        return np.asarray(solution.x[: programme.assets])

    return weights


def clarabel(problem: Portfolio, seconds: float) -> Solve:
    import clarabel as library  # few sections need it

    programme = Programme(problem)
    size = len(programme.cost)
    signs = -sparse.eye_array(size, format="csr")[np.isfinite(programme.lower)]
    rows = sparse.csc_matrix(sparse.vstack([programme.total, programme.rows, signs]))
    limits = np.concatenate([[1], programme.limits, np.zeros(signs.shape[0])])
    cones = [library.ZeroConeT(1), library.NonnegativeConeT(len(limits) - 1)]
    settings = library.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, seconds, 1

    def weights() -> Array | None:
        no_squares = sparse.csc_matrix((size, size))
        solver = library.DefaultSolver(no_squares, programme.cost, rows, limits, cones, settings)
        solution = solver.solve()
        if solution.status == library.SolverStatus.MaxTime:
            return None
        if solution.status not in (library.SolverStatus.Solved, library.SolverStatus.AlmostSolved):
            raise MeasurementError(f"Clarabel failed: {solution.status}")
        return np.array(solution.x[: programme.assets])

    return weights


def cvqp(problem: Portfolio, seconds: float) -> Solve:
    """It keeps the CVaR as one constraint, and has no variable for each day."""
    import cvqp as library  # few sections need it

    assets = len(problem.means)
    rows = sparse.vstack([np.ones((1, assets)), sparse.eye_array(assets)], format="csr")
    lower = np.append(1.0, np.zeros(assets))
    upper = np.append(1.0, np.full(assets, np.inf))
    confidence = 1 - problem.tail_days / len(problem.returns)
    terms = (None, -problem.means, -problem.returns, rows, lower, upper, confidence, problem.limit)

    def weights() -> Array | None:
        solution = library.solve(*terms, settings=library.Settings(time_limit=seconds))
        return np.asarray(solution.x) if solution.status == "optimal" else None

    return weights
