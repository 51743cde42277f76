"""The hardware and the versions that the figures belong to."""

import datetime
import os
import platform
import re
import subprocess
from importlib import metadata
from pathlib import Path

from bench.workbench import Setup

PEERS = ("numpy", "scipy", "scikit-learn", "torch", "cooper-optim", "fairlearn", "glum", "cvqp")


def describe(setup: Setup) -> dict[str, str]:
    processors = Path("/proc/cpuinfo").read_text()
    model = re.search(r"model name\s*: (.*)", processors)
    vectors = [name for name in ("avx2", "avx512f", "asimd", "sve") if name in processors.split()]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    version = subprocess.check_output([setup.pmqs, "--version"], text=True).strip()
    return {
        "Date": datetime.date.today().isoformat(),
        "Processor": ", ".join([model[1] if model else platform.machine(), *vectors]),
        "Cores and memory": f"{len(os.sched_getaffinity(0))}, {memory / 2**30:.0f} GiB",
        "Threads, unless a table says otherwise": str(setup.threads),
        "Program": version,
        "Python": platform.python_version(),
        "Peers": ", ".join(f"{name} {metadata.version(name)}" for name in PEERS),
    }
