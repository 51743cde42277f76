"""Deliveries through a network under random demand, against Clarabel on all the scenarios."""

import time
from typing import Any

import cvxpy
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

import pmqs
from bench import report
from bench.data_files import Array
from bench.workbench import Setup

# Towns, scenarios, and the power of the shortage.
CASES = ((400, 1000, 2), (400, 1000, 1), (1500, 100, 2), (1500, 400, 2))
TARGET = 1


class Network:
    """Each town has a road to the next and two at random. Every tenth has a plant, and every third
    a shop. The variables are the roads' loads, then the plants' output, then the deliveries."""

    def __init__(self, towns: int, scenarios: int, power: int) -> None:
        rng = np.random.default_rng(1)
        town = sparse.eye_array(towns).tocsc()
        origins = np.tile(np.arange(towns), 3)
        hops = np.concatenate([np.ones(towns, int), rng.integers(2, towns, 2 * towns)])
        blocks = [
            town[:, (origins + hops) % towns] - town[:, origins],
            town[:, ::10],
            -town[:, ::3],
        ]
        roads, plants, self.shops = sizes = [block.shape[1] for block in blocks]
        self.balance = sparse.hstack(blocks).tocsr()
        self.cost = np.pad(rng.uniform(1, 10, roads + plants), (0, self.shops))
        self.capacity = np.repeat([30.0, 80.0, 30.0], sizes)
        self.demand = rng.gamma(10, 1, (scenarios, self.shops))
        self.power = power

    def evaluate(self, x: Array, scenarios: Any) -> tuple[list[float], list[Array]]:
        """The cost, and the mean power of a shop's shortage less its limit of 1."""
        short = np.maximum(self.demand[scenarios] - x[-self.shops :], 0)
        slopes = (2 * short if self.power == 2 else short > 0).mean(axis=0) / self.shops
        gradient = np.pad(-slopes, (len(x) - self.shops, 0))
        return [float(self.cost @ x), float(np.mean(short**self.power) - 1)], [self.cost, gradient]

    def by_pmqs(self, threads: int) -> float:
        result = pmqs.solve(
            problem=pmqs.Problem(
                self.evaluate, dimension=len(self.cost), samples=len(self.demand), constraints=1
            ),
            bounds=Bounds(0, self.capacity),
            linear=LinearConstraint(self.balance, 0, 0),
            threads=threads,
        )
        if result.status != "converged":
            raise report.MeasurementError(f"pmqs did not converge: {result.message}")
        return float(self.cost @ result.x)

    def by_clarabel(self) -> float:
        x = cvxpy.Variable(len(self.cost))
        short = cvxpy.pos(self.demand - x[None, -self.shops :])
        total = cvxpy.sum(cvxpy.square(short) if self.power == 2 else short)
        rows = [x >= 0, x <= self.capacity, self.balance @ x == 0, total / self.demand.size <= 1]
        return float(cvxpy.Problem(cvxpy.Minimize(self.cost @ x), rows).solve(solver="CLARABEL"))


def measure(setup: Setup) -> report.Table:
    columns = [
        "Variables",
        "Rows",
        "Scenarios",
        "Shortage",
        "pmqs",
        "Gap",
        "Clarabel",
        "Clarabel / pmqs",
    ]
    table = report.Table("A network flow", columns)
    for towns, scenarios, power in CASES:
        network = Network(towns, scenarios, power)
        began = time.perf_counter()
        cost = network.by_pmqs(setup.threads)
        between = time.perf_counter()
        optimum = network.by_clarabel()
        ours, theirs = between - began, time.perf_counter() - between
        table.add(
            f"{len(network.cost):,}",
            f"{towns:,}",
            f"{scenarios:,}",
            "squared" if power == 2 else "plain",
            report.duration(ours),
            report.number(cost / optimum - 1, ".0e"),
            report.duration(theirs),
            report.at_least(theirs / ours, TARGET),
        )
    table.notes = [
        "Each solver runs once with its defaults, from arrays to the answer. Clarabel is called "
        "through cvxpy, and has a variable for each scenario and shop."
    ]
    return table
