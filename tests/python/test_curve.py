"""The accuracy at several levels of a limit."""

import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pmqs
from pmqs.sklearn import ConstrainedClassifier, NeymanPearsonClassifier

LIMITS = [
    {"rate": "recall", "at_least": 0.5},
    {"rate": "demographic_parity", "by": "sex", "at_most": 0.07},
]


@pytest.fixture
def manifest(applicants):
    applicants.to_csv("rows.csv", index=False)
    data = {"file": "rows.csv", "positive": {"column": "outcome", "in": ["hired"]}}
    problem = {"plugin": "classifier", "constraints": LIMITS}
    Path("run.json").write_text(json.dumps({"data": data, "problem": problem}))
    return "run.json"


def test_each_point_is_a_model_that_a_fit_at_that_level_would_give(applicants):
    features, outcome = applicants.drop(columns="outcome"), applicants.outcome
    model = ConstrainedClassifier(LIMITS, pos_label="hired")
    curve = model.limit_curve(features, outcome, limit=1)
    table = pd.DataFrame(curve.table)
    assert not hasattr(model, "classes_")
    assert 0.07 in list(table.level)
    assert len(table) > 5
    assert (table.value <= table.level).all()
    assert (table.value > table.level - 0.04).all()  # each level binds
    free = pd.Series(ConstrainedClassifier().fit(features, outcome).predict(features) == "hired")
    assert table.level.iloc[-1] == pytest.approx(
        np.ptp(free.groupby(features.sex).mean()), abs=0.05
    )
    best = model.fit(features, outcome).result_["model"]["training"]["unconstrained"]["accuracy"]
    assert table.set_index("level").accuracy[curve.tightest_level] >= best - 0.01
    assert curve.tightest_level > table.level.min()
    assert (
        model.limit_curve(features, outcome, limit=1, accuracy_loss=0.2).tightest_level
        == table.level.min()
    )
    for level, accuracy in zip(table.level, table.accuracy, strict=True):
        model.set_params(constraints=[LIMITS[0], LIMITS[1] | {"at_most": level}])
        assert model.fit(features, outcome).score(features, outcome) == pytest.approx(
            accuracy, abs=0.01
        )

    curve.save("curve")
    assert_allclose(pd.read_csv("curve/curve.csv").accuracy, table.accuracy)
    assert "accuracy against" in ElementTree.parse("curve/curve.svg").getroot()[0].text


def test_held_out_rows_get_columns_of_their_own(applicants):
    model = NeymanPearsonClassifier(0.1, holdout=0.5)
    table = model.limit_curve(applicants[["income"]], applicants.outcome, levels=[0.3, 0.005]).table
    assert list(table["level"]) == [0.005, 0.1, 0.3]
    assert list(table["verdict"]) == ["too few rows", "certified", "certified"]
    assert table["false_negative"][2] < table["false_negative"][1]


def test_the_command_keeps_each_levels_model_and_resumes(manifest, command, applicants):
    printed = command("curve", manifest, "--levels", "0.9,0.99").stdout
    assert "out/run-curve" in printed
    table = pd.read_csv("out/run-curve/curve.csv")
    assert list(table.level) == [0.5, 0.9, 0.99]
    command("predict", "out/run-curve/levels/0.9/model.json", "rows.csv", "--out", "p.csv")
    is_right = pd.read_csv("p.csv").prediction == (applicants.outcome == "hired")
    assert is_right.mean() == pytest.approx(table.accuracy[1])
    assert "<svg" in Path("out/run-curve/report.html").read_text()

    command("curve", manifest, "--levels", "0.8,0.9,0.99", "--resume")
    assert pd.read_csv("out/run-curve/curve.csv").drop(1).reset_index(drop=True).equals(table)


def test_a_curve_without_its_limit_or_in_a_runs_folder_is_refused(manifest, command):
    assert "problem.constraints.2" in command("curve", manifest, "--limit", 2, status=2).stderr
    assert "from 0 to 1" in command("curve", manifest, "--levels", "5", status=2).stderr
    command("run", manifest, "--out", "run")
    assert "holds a run" in command("curve", manifest, "--out", "run", status=2).stderr
    with pytest.raises(pmqs.InputError, match=r"problem\.constraints\.0"):
        ConstrainedClassifier().limit_curve([[0], [1]], [0, 1])


@pytest.mark.filterwarnings("ignore::pmqs.RunWarning")
def test_a_curve_from_limits_in_conflict_reaches_levels_that_are_met(examples):
    loans = pd.read_csv(examples / "loans.csv", nrows=2000)
    limits = [{"rate": "recall", "at_least": 0.95}, {"rate": "precision", "at_least": 0.95}]
    curve = ConstrainedClassifier(limits).limit_curve(loans.drop(columns="repaid"), loans.repaid)
    table = pd.DataFrame(curve.table)
    assert list(table.level[:4]) == [0.1, 0.2, 0.3, 0.4]
    assert list(table.met[-3:]) == ["yes", "no", "no"]  # the first that is not met, and its own
    assert list(table.status != "infeasible") == sorted(table.status != "infeasible", reverse=True)
    assert set(table.status.iloc[[0, -1]] == "infeasible") == {False, True}
