"""A portfolio of 300 assets over 20,000 days, against cvqp and solvers of linear programmes."""

import math
import time
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from bench import program, report
from bench.data_files import Array
from bench.market import CONFIDENCE, Market
from bench.peers import linear_programmes
from bench.problems import Portfolio
from bench.workbench import Setup

ASSETS = 300
DAYS = 20_000
OPTIONS = {"plugin": "cvar_portfolio", "confidence": CONFIDENCE, "limit": 0.012}
CAP = 120.0
TARGET = 10


def timed(solve: Callable[[], Array | None]) -> tuple[float, Array | None]:
    began = time.perf_counter()
    weights = solve()
    return time.perf_counter() - began, weights


def measure(setup: Setup) -> report.Table:
    returns = Market(ASSETS).days(DAYS, seed=1).round(6)

    def write(file: BinaryIO) -> None:
        np.savetxt(file, returns, fmt="%.6f", delimiter=",")

    data = {"file": str(setup.cached(f"market-{DAYS}x{ASSETS}.csv", write)), "header": False}
    run = program.run(setup, {"data": data, "problem": OPTIONS})
    if run.result["status"] != "converged":
        raise report.MeasurementError(f"pmqs did not converge: {run.result['message']}")
    ours = run.solve_seconds + run.result["seconds"]["metrics"]

    problem = Portfolio(returns, OPTIONS)
    answers = {
        "pmqs": (ours, np.array(run.result["x"][:ASSETS])),
        "HiGHS, interior point": timed(linear_programmes.highs(problem, "highs-ipm", CAP)),
        "HiGHS, dual simplex": timed(linear_programmes.highs(problem, "highs-ds", CAP)),
        "Clarabel": timed(linear_programmes.clarabel(problem, CAP)),
        "cvqp": timed(linear_programmes.cvqp(problem, CAP)),
    }
    columns = ["Solver", "Time", "Mean return", "Violation", "Time / pmqs"]
    table = report.Table("A large portfolio", columns)
    for name, (seconds, weights) in answers.items():
        found = None if weights is None else problem.evaluate(weights)
        table.add(
            name,
            report.duration(seconds if found else math.inf),
            report.number(-found.objective, ".8g") if found else "",
            report.number(found.violation, ".0e") if found else "",
            "" if name == "pmqs" else report.at_least(seconds / ours, TARGET),
        )
    table.notes = [
        f"{ASSETS} assets and {DAYS:,} generated days, with a CVaR of at most {OPTIONS['limit']}. "
        "Each solver runs once with its defaults, to its own stop. Loading and setting up are not "
        f"timed. A peer gets {CAP:g} s, which is its time in the ratio if it does not finish."
    ]
    return table
