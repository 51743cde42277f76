"""Dates, gaps, codes and rare levels, which the classifier recognises by default."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import pmqs
from pmqs.sklearn import ConstrainedClassifier

RANDOM = np.random.default_rng(0)
DAYS = RANDOM.integers(18_000, 19_000, 400)
DATES = pd.Series(pd.to_datetime(DAYS, unit="D"))
Y = (DAYS - 18_500) / 200 + RANDOM.logistic(size=400) > 0


def names_of(table, **data):
    table = table.assign(days=DAYS)
    return pmqs.solve(
        problem="classifier", data={"table": table, "label": "label", **data}, labels=Y
    ).names[:-2]


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%b %d, %Y", "%Y-%m-%dT00:00:00Z"]
)
def test_a_date_is_its_number_of_days(form, command):
    table = pd.DataFrame({"when": DATES.dt.strftime(form)})
    model = ConstrainedClassifier().fit(table, Y)
    twin = ConstrainedClassifier().fit(pd.DataFrame({"when": DAYS}), Y)
    assert_allclose(
        [model.coef_[0, 0], model.intercept_[0]], [twin.coef_[0, 0], twin.intercept_[0]]
    )
    model.save("model.json")
    table[:3].to_csv("new.csv", index=False)
    command("predict", "model.json", "new.csv", "--out", "scores.csv")
    assert_allclose(pd.read_csv("scores.csv").score, model.decision_function(table[:3]))
    with pytest.raises(pmqs.InputError, match='held dates in training, but has "soon"'):
        model.predict(pd.DataFrame({"when": ["soon"]}))


@pytest.mark.parametrize("form", ["%Y-%m", "%b-%Y", "01/%m/%Y", "%m/01/%Y"])
def test_a_month_is_its_first_day(form):
    firsts = DATES.dt.to_period("M").dt.to_timestamp()
    models = [
        ConstrainedClassifier().fit(pd.DataFrame({"when": each}), Y)
        for each in (firsts, firsts.dt.strftime(form))
    ]
    assert_allclose(models[0].coef_, models[1].coef_)


@pytest.mark.parametrize(
    "levels",
    [["1.2.3", "1.3.0"], ["2019-20", "2020-21"], ["z1999", "z2001"], ["Mars 2020", "Decay 2021"]],
)
def test_what_only_resembles_a_date_is_text(levels):
    assert len(names_of(pd.DataFrame({"a": np.take(levels, DAYS % 2)}))) == 2


def test_a_manifest_that_names_its_scale_keeps_plain_features():
    table = pd.DataFrame(
        {
            "when": np.take(["2024-01-31", "2024-02-29"], DAYS % 2),
            "zip": np.take(["007", "120"], DAYS // 2 % 2),
        }
    )
    assert names_of(table) == ["when", "zip=007", "zip=120"]
    assert names_of(table, scale=["standardize"]) == ["when=2024-01-31", "when=2024-02-29", "zip"]
    assert names_of(table, scale=[], recognize=["dates"]) == ["when", "zip"]


def test_a_gap_has_a_coefficient_after_those_of_the_columns():
    table = pd.DataFrame({"debt": np.where(DAYS > 18_700, np.nan, DAYS % 7), "age": DAYS % 50})
    with pytest.warns(pmqs.RunWarning, match="missing numbers"):
        model = ConstrainedClassifier().fit(table, Y)
    assert model.coef_names_ == ["debt", "age", "debt=?"]
    by_hand = table.fillna(table.mean()).assign(gap=table.debt.isna())
    twin = ConstrainedClassifier().fit(by_hand, Y)
    assert_allclose(model.coef_, twin.coef_)
    assert_allclose(model.decision_function(table), twin.decision_function(by_hand))


def test_codes_are_levels_but_selectors_see_their_numbers(command):
    codes = np.take(["00501", "02134", "90210"], DAYS % 3)
    pd.DataFrame({"zip": codes, "y": (DAYS % 3 == 1) ^ (DAYS % 10 == 0)}).to_csv(
        "zips.csv", index=False
    )
    limit = {"rate": "error", "by": {"column": "zip", "at_least": 1000}, "at_most": 0.5}
    problem = {"plugin": "classifier", "constraints": [limit], "holdout": 0.3}
    result = pmqs.solve(data={"file": "zips.csv", "label": "y"}, problem=problem, out="run")
    assert result.names[:3] == ["zip=00501", "zip=02134", "zip=90210"]
    assert result["model"]["held_out"]["accuracy"] > 0.8
    pd.DataFrame({"zip": [2134, 501]}).to_csv("stripped.csv", index=False)
    printed = command("predict", "run/model.json", "stripped.csv")
    assert [float(line.split(",")[0]) > 0 for line in printed.stdout.split()[1:]] == [True, False]
    assert "did not see" not in printed.stderr


@pytest.mark.parametrize("effect", [0, 1])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_rare_levels_do_no_worse_than_in_scikit_learn(effect, is_sparse):
    random = np.random.default_rng(1)
    code, other = random.integers(600, size=23_000), random.normal(size=23_000)
    y = other + effect * random.normal(size=600)[code] + random.logistic(size=23_000) > 0
    matrix = sparse.hstack([sparse.eye(600, format="csr")[code], other[:, None]], format="csr")
    x = matrix if is_sparse else pd.DataFrame({"code": [f"z{k}" for k in code], "other": other})
    ours = ConstrainedClassifier().fit(x[:3000], y[:3000])
    plain = LogisticRegression().fit(matrix[:3000], y[:3000])
    new = 3000 + np.flatnonzero(np.isin(code[3000:], code[:3000]))
    scores = (
        ours.decision_function(x[new] if is_sparse else x.iloc[new]),
        plain.decision_function(matrix[new]),
    )
    lead = roc_auc_score(y[new], scores[0]) - roc_auc_score(y[new], scores[1])
    assert lead > (-0.003 if effect else 0.01)
    assert json.loads(ours.model_json_)["scale"][0]["step"] == "standardize"  # as any reader knows
