"""A portfolio from a stream of returns, against SLSQP on one stored sample."""

import time
from functools import partial

import numpy as np
from numpy.typing import NDArray

import pmqs
from bench import report, rounds
from bench.data_files import Array
from bench.market import CONFIDENCE, Market
from bench.peers import full_batch
from bench.problems import Portfolio
from bench.workbench import Setup

ASSETS = 50
LIMIT = 0.015
ROUNDS = 3
STORED_DAYS = (20_000, 200_000, 1_000_000)
MARKET = Market(ASSETS)


def judged(weights: Array, seconds: float, samples: float) -> rounds.Measures:
    return {
        "seconds": seconds,
        "samples": samples,
        "gap": 1 - float(MARKET.means @ weights) / MARKET.best_mean(LIMIT),
        "excess": MARKET.cvar(weights) / LIMIT - 1,
    }


def on_stream(threads: int, seed: int) -> rounds.Measures:
    samples = 0

    def functions(x: Array, keys: NDArray[np.uint64]) -> tuple[list[float], list[Array]]:
        nonlocal samples
        samples += len(keys)
        returns = MARKET.returns(pmqs.Random(keys).normal(MARKET.noise_size))
        weights, threshold = x[:-1], x[-1]
        losses = -(returns @ weights)
        shares = (losses > threshold) / (len(keys) * (1 - CONFIDENCE))
        return (
            [losses.mean(), threshold + shares @ (losses - threshold) - LIMIT],
            [np.append(-returns.mean(axis=0), 0), np.append(-shares @ returns, 1 - shares.sum())],
        )

    blocks = [{"projector": "simplex"}, {"size": 1, "projector": "free"}]
    began = time.perf_counter()
    result = pmqs.solve(
        problem=pmqs.Problem(functions, dimension=ASSETS + 1, samples="stream", constraints=1),
        projector={"plugin": "product", "blocks": blocks},
        seed=seed,
        threads=threads,
    )
    if result.status != "converged":
        raise report.MeasurementError(f"pmqs did not converge: {result.message}")
    return judged(result.x[:-1], time.perf_counter() - began, samples)


def on_stored_sample(days: int, seed: int) -> rounds.Measures:
    began = time.perf_counter()
    problem = Portfolio(MARKET.days(days, seed), {"confidence": CONFIDENCE, "limit": LIMIT})
    weights = full_batch.run_slsqp(problem, 1000, lambda _: None, tolerance=1e-5)
    return judged(weights, time.perf_counter() - began, days)


def measure(setup: Setup) -> report.Table:
    contestants = {"pmqs": partial(on_stream, setup.threads)} | {
        f"SLSQP on {days:,} stored days": partial(on_stored_sample, days) for days in STORED_DAYS
    }
    table = report.Table("A stream", ["Solver", "Time", "Samples drawn", "Gap", "CVaR / limit − 1"])
    for name, found in rounds.medians(contestants, ROUNDS).items():
        table.add(
            name,
            report.duration(found["seconds"]),
            report.number(found["samples"], ",.0f"),
            report.number(found["gap"], ".2%"),
            report.number(found["excess"], "+.2%"),
        )
    table.notes = [
        f"The highest mean return of {ASSETS} assets under a CVaR of {LIMIT}. Both draw their "
        "samples in Python, which is timed. pmqs runs to its own stop, and SLSQP, with the "
        "objective times 1,000, until that changes by under 1e-5. The gap and the CVaR are from "
        f"the closed form. Medians of {ROUNDS} seeds."
    ]
    return table
