import json
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pmqs

os.environ["SCIPY_ARRAY_API"] = "1"  # without it, scikit-learn skips one of its checks


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PMQS_PLUGIN_PATH", raising=False)


@pytest.fixture
def usual_ctrl_c():
    """A shell's background job starts with SIGINT ignored."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


@pytest.fixture
def examples():
    return Path(__file__).parents[2] / "docs" / "examples"


@pytest.fixture
def command():
    """Runs the program that the package carries."""

    def run(*arguments, status=0):
        program = Path(pmqs.__file__).parent / "bin" / "pmqs"
        ended = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True)
        assert ended.returncode == status, ended.stderr
        return ended

    return run


@pytest.fixture
def solve_by_command(command):
    """Gives the result.json of a manifest."""

    def solve(manifest):
        Path("by_command.json").write_text(json.dumps(manifest))
        command("run", "by_command.json", "--out", "by_command")
        return json.loads(Path("by_command/result.json").read_text())

    return solve


@pytest.fixture
def applicants():
    """A frame in which the sex shifts the income, and so the outcome."""
    random = np.random.default_rng(1)
    count = 600
    sex = random.choice(["F", "M"], count)
    city = random.choice(["Oslo", "Lima", "Pune"], count)
    income = random.normal(size=count) + (sex == "M")
    merit = income + 0.5 * (city == "Lima") + 0.7 * random.normal(size=count)
    return pd.DataFrame(
        {
            "income": income,
            "age": random.integers(18, 70, count),
            "city": city,
            "sex": sex,
            "outcome": np.where(merit > 0.7, "hired", "refused"),
        }
    )
