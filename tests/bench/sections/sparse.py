"""How time and memory grow with large sparse data."""

from functools import partial

from bench import cases, generated, program, report, rounds
from bench.program import Manifest
from bench.report import Cell
from bench.rounds import Measures
from bench.workbench import Setup

ROUNDS = 3
SMALL, LARGE = 100_000, 1_000_000
NARROW = 500
"""So few features that a step is nearly all work on its rows."""
STEPS = 90
PASSES = 4
AUTO_BUDGET = {"passes": 10, "seconds": 20}
TARGET_GROWTH = 12
TARGET_SHARE = 0.5


def costs(setup: Setup, manifest: Manifest, steps: int, seed: int) -> Measures:
    run = program.run(setup, manifest | program.paper_steps(steps, rows=PASSES) | {"seed": seed})
    return {"pass": run.pass_seconds, "step": run.step_seconds, "peak": run.peak_bytes}


def auto_column(setup: Setup, manifest: Manifest) -> dict[str, Cell]:
    run = program.run(setup, manifest | {"stop": AUTO_BUDGET, "metrics": []})
    residuals = ("stationarity", "violation")
    return {
        "time": report.duration(run.solve_seconds),
        "passes": report.number(run.passes, ".1f"),
        "status": run.result["status"],
        "objective": report.number(run.result["objective"], ".6f"),
        **{name: report.number(run.result[name], ".0e") for name in residuals},
        "peak memory": report.megabytes(run.peak_bytes),
    }


def measure(setup: Setup) -> report.Table:
    def problem(rows: int, features: int) -> Manifest:
        manifest = cases.on_unit_rows({"file": str(generated.sparse_file(setup, rows, features))})
        # Each feature is rare, so a fixed l2 would outweigh the data.
        return manifest | {"problem": cases.neyman_pearson(l2=1 / rows)}

    manifests = {"small": problem(SMALL, SMALL), "large": problem(LARGE, LARGE)}
    contestants = {name: partial(costs, setup, keys, STEPS) for name, keys in manifests.items()}
    contestants["narrow"] = partial(costs, setup, problem(SMALL, NARROW), 100 * STEPS)
    contestants["long"] = partial(costs, setup, problem(LARGE, SMALL), STEPS)
    small, large, narrow, long = rounds.medians(contestants, ROUNDS).values()

    sizes = [f"{size:,} × {size:,}" for size in (SMALL, LARGE)]
    table = report.Table("Sparse data", ["Rows × features", *sizes, "Growth"])
    for key, label, show in (
        ("pass", "One exact pass", report.duration),
        ("peak", "Peak memory", report.megabytes),
    ):
        growth = report.at_most(large[key] / small[key], TARGET_GROWTH)
        table.add(label, show(small[key]), show(large[key]), growth)
    growth = report.at_most(long["pass"] / small["pass"], TARGET_GROWTH)
    passes = map(report.duration, (small["pass"], long["pass"]))
    table.add(f"One exact pass, both with {SMALL:,} features", *passes, growth)
    steps = (small["step"], large["step"])
    table.add("One step", *map(report.duration, steps), report.ratio(steps[1] / steps[0]))
    shares = [
        report.judged(report.number(share, ".1%"), share <= TARGET_SHARE, f"≤ {TARGET_SHARE:.0%}")
        for share in (1 - narrow["step"] / step for step in steps)
    ]
    table.add("Its O(n) share", *shares, "")
    solves = [auto_column(setup, manifest) for manifest in manifests.values()]
    for key in solves[0]:
        table.add(f"`auto`: {key}", *(solve[key] for solve in solves), "")
    table.notes = [
        f"Generated rows with {generated.NON_ZEROS} non-zeros at random places, under the settings "
        f"of np-mnist but with `l2` at 1/rows. Medians of {ROUNDS} rounds of {PASSES} passes and "
        f"{STEPS} steps of the `practical` schedule, batch 10 + 10. The O(n) share is an estimate: "
        f"what a step costs beyond the {report.duration(narrow['step']).text} that it takes with "
        f"as many non-zeros among {NARROW} features. `auto` runs once, for at most "
        f"{AUTO_BUDGET['passes']} passes and {AUTO_BUDGET['seconds']} s."
    ]
    return table
