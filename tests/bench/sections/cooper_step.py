"""One step of Cooper on the batch of the paper's schedule."""

import time

from bench import cases, problems, program, report, rounds
from bench.peers import cooper_descent
from bench.rounds import Measures
from bench.workbench import Setup

ROUNDS = 3
PMQS_STEPS = 20_000
COOPER_STEPS = 1_000
CHEAPEST_SETTING = cooper_descent.Setting(("SGD", 1.0), dual_step=0.01, batch=10, decay_steps=None)


def measure(setup: Setup) -> report.Table:
    case = cases.images(setup)
    problem = problems.build(case.manifest)
    assert isinstance(problem, problems.NeymanPearson)
    rows = cooper_descent.signed_rows(problem)

    def time_both(seed: int) -> Measures:
        run = program.run(setup, case.manifest | program.paper_steps(PMQS_STEPS) | {"seed": seed})
        descent = cooper_descent.Descent(problem, rows, CHEAPEST_SETTING, seed)
        descent.take(10)  # PyTorch's first calls are slow
        began = time.perf_counter()
        descent.take(COOPER_STEPS)
        return {"pmqs": run.step_seconds, "Cooper": (time.perf_counter() - began) / COOPER_STEPS}

    taken = rounds.medians({"both": time_both}, ROUNDS)["both"]
    ours, theirs = taken["pmqs"], taken["Cooper"]
    table = report.Table(f"One step of Cooper on {case.name}", ["pmqs", "Cooper", "Cooper / pmqs"])
    table.add(report.duration(ours), report.duration(theirs), report.ratio(theirs / ours))
    table.notes = [
        f"Batch 10 + 10. Medians of {ROUNDS} rounds of {PMQS_STEPS:,} steps of the `practical` "
        f"schedule on bytes, and of {COOPER_STEPS:,} steps of Cooper with plain SGD on floats."
    ]
    return table
