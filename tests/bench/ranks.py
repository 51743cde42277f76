"""Compares pmqs-mpi on ranks of this machine with pmqs, each on one thread. Needs Open MPI.

Usage: python3 tests/bench/ranks.py [--ranks K]... [--repeats N] MANIFEST...
"""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
from pathlib import Path

PROGRAMS = Path(__file__).resolve().parents[2] / "build/release/bin"
LOCAL_ONLY = ["--mca", "pml", "ob1", "--mca", "btl", "self,vader"]
LOCAL_ONLY += ["--mca", "oob_tcp_if_include", "lo", "--oversubscribe"]


def launcher(ranks: int) -> list[str]:
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    return ["mpirun", *as_root, *LOCAL_ONLY, "-n", str(ranks)] if ranks > 1 else []


def measure(manifest: Path, ranks: int, seed: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        peaks, out = Path(name) / "peaks", Path(name) / "out"
        command = [*launcher(ranks), "time", "-a", "-o", str(peaks), "-f", "%M"]
        command += [str(PROGRAMS / ("pmqs-mpi" if ranks > 1 else "pmqs")), "run", str(manifest)]
        command += ["--out", str(out), "--threads", "1", "--set", f"seed={seed}"]
        subprocess.run([*command, "--quiet"], check=True, stdout=subprocess.DEVNULL)
        result = json.loads((out / "result.json").read_text())
        return {
            "passes": result["gradient_evaluations"] / result["pass_size"],
            "load s": result["seconds"]["load"],
            "solve s": result["seconds"]["solve"],
            "peak MB": max(map(int, peaks.read_text().split())) * 1024 / 1e6,
            "collectives": result["counters"].get("collectives", 0),
            "kB": result["counters"].get("collective_bytes", 0) / 1e3,
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifests", nargs="+", type=Path)
    parser.add_argument("--ranks", action="append", type=int, help="default: 2")
    parser.add_argument("--repeats", type=int, default=9, help="seeds, whose median is given")
    arguments = parser.parse_args()
    counts = [1, *(arguments.ranks or [2])]
    for manifest in arguments.manifests:
        rounds = [
            {ranks: measure(manifest, ranks, seed) for ranks in counts}
            for seed in range(1, arguments.repeats + 1)
        ]
        for ranks in counts:
            figures = {
                key: statistics.median(each[ranks][key] for each in rounds) for key in rounds[0][1]
            }
            figures["speed-up"] = statistics.median(
                each[1]["solve s"] / each[ranks]["solve s"] for each in rounds
            )
            cells = ", ".join(f"{key} {value:.4g}" for key, value in figures.items())
            print(f"{manifest.stem} on {ranks}: {cells}", flush=True)


if __name__ == "__main__":
    main()
