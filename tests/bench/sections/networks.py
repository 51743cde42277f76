"""Networks with defaults, against Cooper's best setting at the same number of passes."""

import itertools
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import torch

import pmqs
from bench import network_tasks, report
from bench.network_tasks import Task
from bench.peers import cooper_network
from bench.workbench import Setup
from pmqs.torch import ModuleProblem, Optimizer

PRIMAL_STEPS = (1e-3, 3e-3, 1e-2)
DUAL_STEPS = (1e-3, 1e-2, 1e-1)
SEEDS = (1, 2, 3)
Trainer = Callable[[Task, torch.nn.Module], None]


class Outcome(NamedTuple):
    loss: float
    violation: float
    seconds: float


def by_pmqs(task: Task, network: torch.nn.Module) -> None:
    problem = ModuleProblem(network, task.inputs, task.loss, task.limits)
    keys = {"stop": {"passes": task.passes}, "seed": torch.initial_seed()}
    problem.load(pmqs.solve(keys, problem=problem, progress=False).x)


def by_own_loop(task: Task, network: torch.nn.Module) -> None:
    batches = [
        rows for _ in range(task.passes) for rows in torch.randperm(len(task.inputs)).split(128)
    ]
    optimizer = Optimizer(network.parameters(), steps=len(batches))
    for rows in batches:
        scores = network(task.inputs[rows])
        optimizer.zero_grad()
        optimizer.lagrangian(
            task.loss(scores, rows).mean(), task.limits(scores, rows).mean(0)
        ).backward()
        optimizer.step()


def outcome_of(task: Task, train: Trainer, seed: int) -> Outcome:
    torch.manual_seed(seed)
    network = task.network()
    began = time.perf_counter()
    train(task, network)
    seconds = time.perf_counter() - began
    with torch.no_grad():
        batch = network(task.inputs), torch.arange(len(task.inputs))
        violation = task.limits(*batch).mean(0).max().clamp(min=0)
        return Outcome(task.loss(*batch).mean().item(), violation.item(), seconds)


def best_of_grid(task: Task) -> Trainer:
    def score(train: Trainer) -> float:
        found = outcome_of(task, train, seed=0)
        return found.loss + 2 * found.violation

    grid = itertools.product(PRIMAL_STEPS, DUAL_STEPS)
    return min(
        (partial(cooper_network.train, primal_step=a, dual_step=b) for a, b in grid), key=score
    )


def measure(setup: Setup) -> report.Table:
    columns = ["Task", "Passes", "Solver", "Loss", "Largest violation", "Time"]
    table = report.Table("Networks", columns)
    for task in network_tasks.all_tasks(setup):
        trainers: dict[str, Trainer] = {
            "Optimizer": by_own_loop,
            "ModuleProblem": by_pmqs,
            "Cooper": best_of_grid(task),
        }
        for name, train in trainers.items():
            losses, violations, times = zip(
                *(outcome_of(task, train, seed) for seed in SEEDS), strict=True
            )
            table.add(
                task.name,
                str(task.passes),
                name,
                report.number(statistics.mean(losses), ".3f"),
                report.number(max(violations), ".4f"),
                report.duration(statistics.median(times)),
            )
    table.notes = [
        f"Cooper has the best of the primal steps {PRIMAL_STEPS} and the dual steps {DUAL_STEPS}, "
        "by loss + 2 × violation on a seed of its own. The tuning is not timed. The figures are "
        f"the mean loss, the largest violation and the median time of {len(SEEDS)} seeds."
    ]
    return table
