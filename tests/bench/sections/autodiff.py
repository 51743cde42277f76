"""The cost of the SDK's automatic gradients."""

from bench import program, report
from bench.workbench import Setup

TARGET = 15


def measure(setup: Setup) -> report.Table:
    columns = ["Problem", "n", "By hand", "Automatic / by hand", "Forward mode / by hand"]
    table = report.Table("Automatic differentiation", columns)
    for line in program.output_of([setup.bare_loops.with_name("autodiff_cost")]).splitlines():
        name, size, *times = line.split()
        by_hand, automatic, forward = map(float, times)
        cost = report.at_most(automatic / by_hand, TARGET)
        table.add(name, size, report.duration(by_hand), cost, report.ratio(forward / by_hand))
    table.notes = [
        "The values and gradients of an objective and a constraint, for one sample. Each time is "
        "the best of 15 rounds. Forward mode is Eigen's, with a width of 8."
    ]
    return table
