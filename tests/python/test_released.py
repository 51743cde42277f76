"""Estimators that earlier releases pickled. Add to tests/formats, and never edit."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import pmqs

STORED = Path(__file__).parents[1] / "formats" / "0.1.0"
STORED_2 = STORED.with_name("0.2.0")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("name", ["linear", "network"])
def test_an_estimator_pickled_by_0_1_0_scores_as_it_did(name, command):
    rows = pd.read_csv(STORED / "applicants.csv", parse_dates=["joined"]).drop(columns="hired")
    assert rows["owner"].dtype == bool
    expected = np.genfromtxt(STORED / "scores.csv", delimiter=",", names=True)[name]
    model = pickle.loads((STORED / f"{name}.pickle").read_bytes())

    # The last bits depend on the processor's vector instructions.
    np.testing.assert_allclose(model.decision_function(rows), expected, rtol=0, atol=1e-12)
    assert list(model.predict(rows)) == ["yes" if score > 0 else "no" for score in expected]
    assert model.result_["model"]["limits"]

    model.save("model.json")
    command("predict", "model.json", STORED / "applicants.csv", "--out", "predicted.csv")
    assert list(pd.read_csv("predicted.csv")["prediction"]) == list(expected > 0)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.filterwarnings("ignore:.*missing numbers")
@pytest.mark.parametrize("name", ["linear", "network", "stacked", "classes", "stacked_classes"])
def test_an_estimator_pickled_by_0_2_0_predicts_as_it_did(name):
    table = pd.read_csv(STORED_2 / "applicants.csv", dtype={"zip": str}, parse_dates=["joined"])
    rows = table.drop(columns=["weight", "grade", "hired"])[:40]
    expected = pd.read_csv(STORED_2 / "scores.csv")
    model = pickle.loads((STORED_2 / f"{name}.pickle").read_bytes())

    np.testing.assert_allclose(model.predict_proba(rows)[:, -1], expected[name], rtol=0, atol=1e-12)
    assert list(model.predict(rows)) == list(expected[f"{name}_class"])


@pytest.mark.parametrize("name", ["finished_binary", "finished_classes"])
def test_a_model_saved_by_0_2_0_predicts_as_it_did(name, command):
    folder = STORED_2 / name
    command("predict", folder / "model.json", STORED_2 / "applicants.csv", "--out", "now.csv")
    pd.testing.assert_frame_equal(
        pd.read_csv("now.csv"), pd.read_csv(folder / "predicted.csv"), rtol=0, atol=1e-12
    )


RETURNS = pd.DataFrame(np.genfromtxt(STORED_2 / "returns.csv", delimiter=",", names=True))
DAYS = pd.date_range("2020-01-01", periods=len(RETURNS))
PORTFOLIO = {"plugin": "cvar_portfolio", "limit": 0.009}


@pytest.mark.filterwarnings("ignore:.*another version")
@pytest.mark.parametrize("convert", [pd.DataFrame, pa.table])
@pytest.mark.parametrize(
    "index",
    [DAYS.strftime("%m/%d/%Y"), DAYS[np.roll(RETURNS.index, 7)], [f"s{k}" for k in RETURNS.index]],
)
def test_a_checkpoint_of_0_2_0_resumes_under_an_index_that_it_ignored(index, convert):
    shutil.copytree(STORED_2 / "portfolio", "run")
    data = convert(RETURNS.set_axis(index))
    assert pmqs.solve(problem=PORTFOLIO, data=data, out="run", resume=True).status == "converged"


def test_an_index_that_runs_backwards_has_the_fingerprint_of_0_2_0():
    data = RETURNS.set_axis(DAYS[::-1])
    pmqs.solve(problem=PORTFOLIO, data=data, out="run", stop={"iterations": 1})
    assert json.loads(Path("run/result.json").read_text())["data_fingerprint"].endswith(
        "54109294d9948bfd"
    )
