"""Cost against the number of features, on dense data up to gisette's shape."""

from functools import partial

from bench import cases, generated, program, report, rounds, solver_steps
from bench.rounds import Measures
from bench.workbench import Setup

ROUNDS = 3
ROWS = 6_000
FEATURES = (500, 1_500, 5_000)
STEPS = 2_000
PASSES = 10


def costs(setup: Setup, features: int, seed: int) -> Measures:
    manifest = cases.on_unit_rows(generated.dense_files(setup, ROWS, features))
    manifest["data"]["scale"] = cases.STANDARD_UNIT_ROWS
    passes = program.run(setup, manifest | program.paper_steps(PASSES - 1, rows=PASSES))
    steps = solver_steps.time_each(setup, manifest | program.paper_steps(STEPS), seed)
    return steps | {"pass": passes.pass_seconds}


def measure(setup: Setup) -> report.Table:
    contestants = {f"{features:,}": partial(costs, setup, features) for features in FEATURES}
    table = report.Table("Dense data, against n", ["n", "One exact pass", *solver_steps.COLUMNS])
    for name, taken in rounds.medians(contestants, ROUNDS).items():
        table.add(name, report.duration(taken["pass"]), *solver_steps.cells(taken))
    table.notes = [
        f"Neyman-Pearson on {ROWS:,} generated rows without zeros, standardised, of unit length. "
        f"Medians of {ROUNDS} rounds of {PASSES} passes, and of {STEPS:,} steps of the `practical` "
        f"schedule, batch 10 + 10, or as many as fit in {solver_steps.CAP:g} s."
    ]
    return table
