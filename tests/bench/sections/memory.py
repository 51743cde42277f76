"""Peak resident memory of the np-mnist run."""

from bench import cases, program, report, rounds
from bench.rounds import Measures
from bench.workbench import Setup

ROUNDS = 3
TARGET = 150e6


def measure(setup: Setup) -> report.Table:
    case = cases.images(setup)

    def weigh(seed: int) -> Measures:
        run = program.run(setup, case.manifest | {"seed": seed})
        return {
            "peak": run.peak_bytes,
            "doubles": 8 * run.result["pass_size"] * len(run.result["x"]),
        }

    sizes = rounds.medians({"pmqs": weigh}, ROUNDS)["pmqs"]
    table = report.Table(f"Peak memory on {case.name}", ["pmqs", "The matrix alone, as doubles"])
    target = f"≤ {report.megabytes(TARGET).text}"
    verdict = report.judged(report.megabytes(sizes["peak"]), sizes["peak"] <= TARGET, target)
    table.add(verdict, report.megabytes(sizes["doubles"]))
    table.notes = [f"The whole process, with defaults, by GNU time. The median of {ROUNDS} runs."]
    return table
