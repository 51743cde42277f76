"""Buys capacity at three plants now, and ships to four towns once their demands are known."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import pmqs

PLANTS, TOWNS, SCENARIOS = 3, 4, 15
PRICES = np.array([2.0, 2.5, 1.5])  # of capacity
PENALTY = 12.0  # for demand that is not met

random = np.random.default_rng(0)
demands = random.gamma(4, 2.5, size=(SCENARIOS, TOWNS))

# The second stage's variables are the shipments, and then each town's unmet demand.
costs = np.r_[random.uniform(1, 5, PLANTS * TOWNS), np.full(TOWNS, PENALTY)]
sent = np.c_[np.kron(np.eye(PLANTS), np.ones(TOWNS)), np.zeros((PLANTS, TOWNS))]
received = np.tile(np.eye(TOWNS), PLANTS + 1)


def total_cost(capacities: np.ndarray, scenarios: np.ndarray) -> tuple[float, np.ndarray]:
    """The multipliers of a second stage's capacities are a subgradient of its least cost."""
    stages = [linprog(costs, sent, capacities, received, demands[k]) for k in scenarios]
    value = PRICES @ capacities + np.mean([stage.fun for stage in stages])
    return value, PRICES + np.mean([stage.ineqlin.marginals for stage in stages], axis=0)


problem = pmqs.Problem(total_cost, dimension=PLANTS, samples=SCENARIOS, call_cost=0)
result = pmqs.solve(problem=problem, bounds=[(0, 50)] * PLANTS)

# The same as one linear programme, which has a copy of the second stage for each scenario.
each = sparse.eye_array(SCENARIOS)
programme = linprog(
    np.r_[PRICES, np.tile(costs, SCENARIOS) / SCENARIOS],
    sparse.hstack([-np.tile(np.eye(PLANTS), (SCENARIOS, 1)), sparse.kron(each, sent)]),
    np.zeros(SCENARIOS * PLANTS),
    sparse.hstack([np.zeros((demands.size, PLANTS)), sparse.kron(each, received)]),
    demands.ravel(),
)

print(f"pmqs: {result.status}.")
for name, cost, x in [
    ("pmqs", result.objective, result.x),
    ("linprog", programme.fun, programme.x),
]:
    print(f"{name:8} cost {cost:.3f}, capacities", *(f"{each:.2f}" for each in x[:PLANTS]))
