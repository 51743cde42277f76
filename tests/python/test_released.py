"""Estimators that earlier releases pickled. Add to tests/formats, and never edit."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

STORED = Path(__file__).parents[1] / "formats" / "0.1.0"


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
