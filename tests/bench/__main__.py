"""Measures pmqs against its peers and against bare loops, and writes results.md and .json."""

import argparse
import importlib
import os
import sys
import time
from pathlib import Path

from bench import machine, report
from bench.workbench import Setup

SECTIONS = (
    "accuracy",
    "races",
    "steps",
    "hessians",
    "cooper_step",
    "passes",
    "memory",
    "loading",
    "other_cases",
    "large_portfolio",
    "flow",
    "stream",
    "parity",
    "fits",
    "new_rows",
    "fairness_peers",
    "sparse",
    "dense",
    "constraints",
    "autodiff",
    "networks",
)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench", description=__doc__)
    parser.add_argument("--pmqs", type=Path, required=True, help="the program")
    parser.add_argument("--bare-loops", type=Path, required=True, help="the program")
    parser.add_argument("--data", type=Path, help="the folder of real data")
    parser.add_argument("--only", default=",".join(SECTIONS), help="default: %(default)s")
    parser.add_argument("--threads", type=int, default=1, help="for pmqs and the peers alike")
    parser.add_argument("--cache", type=Path, default=Path("build/bench-cache"))
    parser.add_argument("--out", type=Path, default=Path("out/bench"))
    arguments = parser.parse_args()
    for name in arguments.only.split(","):
        if name not in SECTIONS:
            parser.error(f"there is no section '{name}'; choose from {', '.join(SECTIONS)}")
    for program in (arguments.pmqs, arguments.bare_loops):
        if not program.is_file():
            parser.error(f"there is no program {program}")
    if arguments.data and not arguments.data.is_dir():
        parser.error(f"there is no folder {arguments.data}")
    if arguments.threads < 1:
        parser.error("--threads must be at least 1")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    # The libraries read these as they load, so the sections are imported only afterwards.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = str(arguments.threads)
    setup = Setup(
        pmqs=arguments.pmqs.resolve(),
        bare_loops=arguments.bare_loops.resolve(),
        data=arguments.data and arguments.data.resolve(),
        cache=arguments.cache.resolve(),
        threads=arguments.threads,
    )
    setup.cache.mkdir(parents=True, exist_ok=True)
    conditions = machine.describe(setup)
    print(report.heading(conditions), flush=True)

    tables: dict[str, report.Table] = {}
    status = 0
    for name in arguments.only.split(","):
        began = time.perf_counter()
        try:
            tables[name] = importlib.import_module(f"bench.sections.{name}").measure(setup)
        except report.MeasurementError as fault:
            tables[name] = report.Table(name, [], notes=[f"**Failed:** {fault}"])
            status = 1
        print(tables[name].markdown(), flush=True)
        print(f"[{name} took {time.perf_counter() - began:.0f} s]\n", file=sys.stderr)
        report.write(arguments.out, conditions, tables)
    print(f"The results are in {arguments.out}/results.md and results.json")
    return status


if __name__ == "__main__":
    sys.exit(main())
