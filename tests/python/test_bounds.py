"""Infinity as a bound means no bound."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import rosen, rosen_der

import pmqs

SMALL = {"plugin": "qcnp", "n": 3, "p": 2, "N": 10}
TARGET = np.array([-1.0, 3, 0.5])
NEAREST = pmqs.Problem(
    lambda x, _: ((x - TARGET) @ (x - TARGET), 2 * (x - TARGET)), dimension=3, samples=1
)


@pytest.mark.parametrize(
    ("projector", "answer"),
    [
        (
            {"plugin": "box", "lower": [0, -np.inf, 1], "upper": np.float32([np.inf, 2, np.inf])},
            [0, 2, 1],
        ),
        ({"plugin": "box", "lower": -np.float64("inf"), "upper": 1}, [-1, 1, 0.5]),
        ({"plugin": "box", "radius": float("inf")}, TARGET),
        ({"plugin": "ball", "radius": np.array(np.inf)}, TARGET),
        ({"plugin": "l1_ball", "radius": np.inf}, TARGET),
        ({"plugin": "simplex", "lower": -np.inf}, TARGET - 0.5),
        ({"plugin": "simplex", "lower": -np.inf, "upper": [np.inf, 1, np.inf]}, [-0.75, 1, 0.75]),
        (
            {"plugin": "product", "blocks": [{"projector": {"plugin": "ball", "radius": np.inf}}]},
            TARGET,
        ),
    ],
)
def test_a_projector_takes_infinity(projector, answer):
    assert_allclose(pmqs.solve(problem=NEAREST, projector=projector).x, answer, atol=1e-5)


@pytest.mark.parametrize("algorithm", [{}, {"schedule": "constant"}, {"plugin": "mlalm"}])
@pytest.mark.parametrize("finite", [{}, {"passes": 20}, {"iterations": 7}])
def test_an_infinite_limit_stops_nothing(algorithm, finite):
    endless = dict.fromkeys(["iterations", "passes", "seconds"], np.inf)
    keys = {"problem": SMALL, "algorithm": algorithm}
    result = pmqs.solve(**keys, stop=endless | finite, checkpoint={"seconds": np.inf})
    assert_array_equal(result.x, pmqs.solve(**keys, stop=finite).x)
    assert_array_equal(result.x, pmqs.solve(result.manifest).x)


def test_the_command_reads_each_spelling_and_writes_plain_json(command):
    box = {"plugin": "box", "lower": [-np.inf, 0, -np.inf], "upper": np.inf}
    manifest = {"problem": SMALL, "projector": box, "stop": {"passes": np.inf}}
    Path("run.json").write_text('// "Infinity\n' + json.dumps(manifest))
    settings = ["stop.seconds=inf", "projector.upper=[1e999, 1, +inf]", "problem.R=Infinity"]
    command("run", "run.json", "--out", "first", *(f"--set={each}" for each in settings))
    first = json.loads(Path("first/result.json").read_text(), parse_constant=pytest.fail)
    assert first["manifest"]["projector"]["upper"] == ["Infinity", 1, "Infinity"]

    same = box | {"lower": [None, 0, None], "upper": [None, 1, None]}
    assert_array_equal(first["x"], pmqs.solve(problem=SMALL, projector=same).x)
    assert_array_equal(first["x"], pmqs.solve(first["manifest"]).x)


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"projector": {"plugin": "box", "lower": [0, np.nan, 0]}}, "projector.lower.1"),
        ({"projector": {"plugin": "box", "lower": np.inf}}, "projector.lower"),
        ({"projector": {"plugin": "ball", "radius": -np.inf}}, "projector.radius"),
        ({"stop": {"passes": np.nan}}, "stop.passes"),
        ({"stop": {"tolerance": np.inf}}, "stop.tolerance"),
        ({"start": np.inf}, "start"),
        ({"start": np.nan}, "start"),
    ],
)
def test_nan_and_a_misplaced_infinity_are_refused_by_name(keys, key):
    Path("run.json").write_text(json.dumps({"problem": SMALL, **keys}))
    for manifest in "run.json", {"problem": SMALL, **keys}:
        with pytest.raises(pmqs.InputError, match=re.escape(f'"{key}" is ') + '"?-?(nan|NaN|Inf)'):
            pmqs.solve(manifest)


def test_infinite_passes_lift_the_default_budget():
    """Rosenbrock's chain is solved one variable after another, in several passes for each."""
    chain = pmqs.Problem(lambda x, _: (rosen(x), rosen_der(x)), dimension=700, samples=1, start=-1)
    assert pmqs.solve(problem=chain).status == "budget"
    assert pmqs.solve(problem=chain, stop={"passes": np.inf}).status == "converged"
