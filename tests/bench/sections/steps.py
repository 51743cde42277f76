"""One step of the paper's schedule, against the bare loop on the same storage."""

from functools import partial

from bench import cases, program, report, rounds, storage
from bench.program import Manifest
from bench.rounds import Measures
from bench.workbench import Setup

ROUNDS = 5
STEPS = 20_000
TARGET = 1.3
SAMPLING_NOISE = 0.02
"""The two draw different batches, so their last Lagrangians agree only to this share."""


def time_both(setup: Setup, manifest: Manifest, seed: int) -> Measures:
    run = program.run(setup, manifest | program.paper_steps(STEPS) | {"seed": seed})
    bare = storage.bare_loops(setup, manifest, "steps", STEPS)
    multiplier = run.result["multipliers"][0]
    ours = run.result["objective"] + multiplier * run.result["constraints"][0]
    theirs = bare["objective"] + multiplier * bare["constraint"]
    if not abs(theirs / ours - 1) < SAMPLING_NOISE:
        raise report.MeasurementError(f"pmqs ends at {ours}, but the bare steps at {theirs}")
    return {"pmqs": run.step_seconds, "bare": bare["step"]}


def measure(setup: Setup) -> report.Table:
    manifests = storage.manifests(setup)
    contestants = {name: partial(time_both, setup, keys) for name, keys in manifests.items()}
    table = report.Table(
        f"One step of the paper's schedule on {cases.images(setup).name}",
        ["Storage", "pmqs", "Bare loop", "pmqs / bare"],
    )
    for name, taken in rounds.medians(contestants, ROUNDS).items():
        ours, bare = taken["pmqs"], taken["bare"]
        verdict = report.at_most(ours / bare, TARGET)
        table.add(name, report.duration(ours), report.duration(bare), verdict)
    table.notes = [
        f"The `practical` schedule, batch 10 + 10. Medians of {ROUNDS} rounds of {STEPS:,} steps. "
        f"The bare loop is compiled for this processor, and runs on one thread. {storage.NOTE}"
    ]
    return table
