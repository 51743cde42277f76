"""The cost of a step of the paper's schedule under each subproblem solver."""

from bench import program, report
from bench.program import Manifest
from bench.report import Cell
from bench.rounds import Measures
from bench.workbench import Setup

SOLVERS = ("dual_newton", "apg")
COLUMNS = [column for name in SOLVERS for column in (f"Step, `{name}`", "Its iterations")]
CAP = 0.5


def time_each(setup: Setup, manifest: Manifest, seed: int) -> Measures:
    """`manifest` has the keys of `program.paper_steps`."""
    changes: Manifest = {"stop": manifest["stop"] | {"seconds": CAP}, "seed": seed, "metrics": []}
    taken: Measures = {}
    for solver in SOLVERS:
        run = program.run(setup, manifest | changes | {"solver": solver})
        inner = run.result["counters"]["solver_iterations"] / run.result["iterations"]
        taken |= {solver: run.step_seconds, f"{solver} iterations": inner}
    return taken


def cells(taken: Measures) -> list[Cell]:
    """For `COLUMNS`."""
    row: list[Cell] = []
    for solver in SOLVERS:
        row += [report.duration(taken[solver]), report.number(taken[f"{solver} iterations"], ".1f")]
    return row
