"""One exact pass on one and on two threads, against the bare loop and the speed of memory."""

import math
from functools import partial

from bench import cases, program, report, rounds, storage
from bench.program import Manifest
from bench.rounds import Measures
from bench.workbench import Setup

ROUNDS = 3
PASSES = 12
TARGET = 1.2
TARGET_SPEED_UP = 1.7


def time_all(setup: Setup, manifest: Manifest, _seed: int) -> Measures:
    bare = storage.bare_loops(setup, manifest, "passes", PASSES)
    taken = dict(bare)
    for threads in (1, 2):
        run = program.run(setup, manifest | program.paper_steps(PASSES - 1, rows=PASSES), threads)
        start = run.trace[0]  # there λ = 0, so `kkt` is the norm of the objective's gradient
        pairs = {
            "objective": bare["objective"],
            "violation": max(bare["constraint"], 0),
            "kkt": bare["gradient_norm"],
        }
        for column, expected in pairs.items():
            if not math.isclose(start[column], expected, rel_tol=1e-9):
                raise report.MeasurementError(f"pmqs and the bare pass differ on `{column}`")
        taken[f"pmqs {threads}"] = run.pass_seconds
    return taken


def measure(setup: Setup) -> report.Table:
    manifests = storage.manifests(setup)
    contestants = {name: partial(time_all, setup, keys) for name, keys in manifests.items()}
    table = report.Table(
        f"One exact pass on {cases.images(setup).name}",
        ["Storage", "Threads", "pmqs", "Bare loop", "Memory read", "pmqs / bare", "Speed-up"],
    )
    for name, taken in rounds.medians(contestants, ROUNDS).items():
        one, two = ([taken[f"{who} {n}"] for who in ("pmqs", "pass", "read")] for n in (1, 2))
        speed_up, over_read = one[0] / two[0], two[0] / two[2]
        scales = report.judged(
            report.ratio(speed_up),
            speed_up >= TARGET_SPEED_UP or over_read <= TARGET,
            f"≥ {TARGET_SPEED_UP}×, or the memory limit",
        )
        table.add(
            name, "1", *map(report.duration, one), report.at_most(one[0] / one[1], TARGET), ""
        )
        table.add(name, "2", *map(report.duration, two), report.ratio(two[0] / two[1]), scales)
    table.notes = [
        f"Values and gradients. Medians of {ROUNDS} rounds of {PASSES} passes. The memory read "
        f"only loads the same matrix; a pass within {TARGET}× of it counts as at the memory "
        f"limit. {storage.NOTE}"
    ]
    return table
