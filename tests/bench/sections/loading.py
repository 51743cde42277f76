"""Loading a large LIBSVM file, against scikit-learn's reader."""

import time

from sklearn.datasets import load_svmlight_file

from bench import cases, generated, program, report, rounds
from bench.rounds import Measures
from bench.workbench import Setup

ROUNDS = 3
ROWS = 780_000
FEATURES = 100_000
TARGET = 5


def measure(setup: Setup) -> report.Table:
    path = generated.sparse_file(setup, ROWS, FEATURES)
    manifest = cases.on_unit_rows({"file": str(path)}) | program.paper_steps(1)
    manifest["metrics"] = []
    manifest["data"]["scale"] = []

    def time_both(_seed: int) -> Measures:
        result = program.run(setup, manifest).result
        began = time.perf_counter()
        matrix, _ = load_svmlight_file(str(path))
        seconds = time.perf_counter() - began
        if matrix.shape != (result["pass_size"], len(result["x"])):
            raise report.MeasurementError("pmqs and scikit-learn differ on the file's shape")
        return {"pmqs": result["seconds"]["load"], "scikit-learn": seconds}

    taken = rounds.medians({"both": time_both}, ROUNDS)["both"]
    ours, theirs = taken["pmqs"], taken["scikit-learn"]
    table = report.Table(
        "Loading a LIBSVM file", ["Size", "pmqs", "scikit-learn", "scikit-learn / pmqs"]
    )
    size = report.megabytes(path.stat().st_size)
    verdict = report.at_least(theirs / ours, TARGET)
    table.add(size, report.duration(ours), report.duration(theirs), verdict)
    table.notes = [
        f"{ROWS:,} generated rows with {generated.NON_ZEROS} of {FEATURES:,} features each. "
        f"Medians of {ROUNDS} rounds. For pmqs this is `seconds.load`, which also sets up the "
        "problem. `load_svmlight_file` has only one thread."
    ]
    return table
