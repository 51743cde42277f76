"""Time to accuracy on every case but np-mnist, against the best of SciPy's solvers."""

import statistics

from bench import cases, race, report, rounds
from bench.peers import full_batch
from bench.referee import TIGHT, Accuracy
from bench.workbench import Setup

ROUNDS = 3
CAP = 1.5
IMAGES_CAP = 7.0
PORTFOLIO = Accuracy(1e-2, 1e-5)


def measure(setup: Setup) -> report.Table:
    columns = ["Case", "pmqs", "To its own stop", "Gap", "Violation", "Best peer", "Its time"]
    table = report.Table("The other cases", [*columns, "Peer / pmqs", "Peer / own stop"])
    found, skipped = cases.others(setup)
    leads = []
    for case in found:
        goal = PORTFOLIO if case.manifest["problem"]["plugin"] == "cvar_portfolio" else TIGHT
        cap = IMAGES_CAP if "labels_file" in case.manifest.get("data", {}) else CAP
        contest = race.Race(setup, case, [goal])
        times = rounds.medians({"pmqs": contest.pmqs} | contest.full_batch_peers(cap), ROUNDS)
        ours = times["pmqs"]
        seconds, peer = race.best_peer(times, goal)
        leads.append(min(seconds, cap) / ours["own stop"])
        table.add(
            case.name,
            report.duration(ours[str(goal)]),
            report.duration(ours["own stop"]),
            report.number(ours["gap"], ".0e"),
            report.number(ours["violation"], ".0e"),
            peer if seconds < float("inf") else "none",
            report.duration(seconds),
            *(report.at_least(min(seconds, cap) / ours[key], 1) for key in (str(goal), "own stop")),
        )
    table.add("Geometric mean", *[""] * 7, report.at_least(statistics.geometric_mean(leads), 3))
    table.notes = [
        f"Time to {TIGHT}; for CVaR, {PORTFOLIO}. Medians of {ROUNDS} rounds. A peer gets "
        f"{CAP:g} s, or {IMAGES_CAP:g} s on images, which is its time in a ratio if none "
        "finishes.",
        race.METHOD,
        f"{full_batch.GRID} On CVaR they get subgradients, and HiGHS solves the linear programme. "
        "On QCNP they get the constraints' samples already averaged.",
    ]
    if skipped:
        table.notes.append(f"Skipped, since `DATA` lacks their files: {', '.join(skipped)}.")
    return table
