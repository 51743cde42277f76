"""Cost of a step against the number of constraints, on QCNP."""

from functools import partial

from bench import program, report, rounds, solver_steps
from bench.workbench import Setup

ROUNDS = 3
CONSTRAINTS = (50, 150, 500, 1_500, 5_000)
STEPS = 1_000


def measure(setup: Setup) -> report.Table:
    schedule = program.paper_steps(STEPS) | {"algorithm": {"schedule": "practical"}}
    contestants = {
        f"{count:,}": partial(
            solver_steps.time_each, setup, schedule | {"problem": {"plugin": "qcnp", "p": count}}
        )
        for count in CONSTRAINTS
    }
    table = report.Table("QCNP, against p", ["p", *solver_steps.COLUMNS])
    for name, taken in rounds.medians(contestants, ROUNDS).items():
        table.add(name, *solver_steps.cells(taken))
    table.notes = [
        f"The default instance but for p. Medians of {ROUNDS} rounds of {STEPS:,} steps of "
        f"the `practical` schedule with its defaults, or as many as fit in {solver_steps.CAP:g} s. "
        "A step includes evaluating its batch. Early steps have the most active constraints, so a "
        "run that is cut short has the dearer steps."
    ]
    return table
