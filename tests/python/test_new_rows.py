"""Forecasts and margins for new rows, against a population that is known."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss, roc_auc_score

import pmqs
from pmqs.sklearn import ConstrainedClassifier

CAP = {"rate": "false_positive", "at_most": 0.1}
PARITY = {"rate": "demographic_parity", "at_most": 0.08}


def draw(seed, count, features=40):
    random = np.random.default_rng(seed)
    group = random.choice(3, count, p=[0.6, 0.25, 0.15])
    x = np.column_stack([random.normal(size=(count, features)), group == 1, group == 2])
    return x, x[:, :4].sum(1) / 1.5 - 0.6 * group + random.logistic(size=count) > -0.3, group


NEW = draw(10**6, 60_000)


def fitted(limit, seed, count, **options):
    x, y, group = draw(seed, count)
    groups = {"sensitive_features": group} if "parity" in limit["rate"] else {}
    return ConstrainedClassifier([limit], **options).fit(x, y, **groups)


def on_new_rows(limit, model):
    x, y, group = NEW
    predicted = x @ model.coef_[0] + model.intercept_ > 0
    if limit["rate"] == "false_positive":
        return predicted[~y].mean()
    return np.ptp(np.bincount(group, predicted) / np.bincount(group))


@pytest.mark.parametrize("limit", [CAP, PARITY])
def test_the_forecast_is_what_new_rows_show_on_average(limit):
    models = [fitted(limit, seed, 600) for seed in range(100)]
    expected = np.array([each.result_["model"]["limits"][0]["expected"] for each in models])
    true = np.array([on_new_rows(limit, each) for each in models])
    error = np.std(expected - true) / np.sqrt(len(models))
    training = [each.result_["model"]["limits"][0]["training"] for each in models]
    assert np.mean(true - training) > 5 * error  # so that figure would not do
    assert abs(np.mean(expected - true)) < 3 * error


@pytest.mark.parametrize("limit", [CAP, PARITY])
def test_an_automatic_margin_holds_about_nine_times_in_ten(limit):
    models = [fitted(limit | {"margin": "auto"}, seed, 2500) for seed in range(50)]
    true = np.array([on_new_rows(limit, each) for each in models])
    assert (true <= limit["at_most"]).sum() >= 40
    assert np.quantile(true, 0.9) > 0.8 * limit["at_most"]  # and is not far wider than that needs
    assert "no certificate" in models[0].result_.message


@pytest.mark.parametrize("options", [{}, {"holdout": 0.4}])
def test_the_message_gives_the_level_that_a_margin_aimed_at(options):
    result = fitted(CAP | {"margin": "auto"}, 0, 10_000, **options).result_
    aim = float(re.search(r"aimed at (\S+) for the false_positive", result.message)[1])
    assert aim < CAP["at_most"]
    assert result["model"]["limits"][0]["training"] == pytest.approx(aim, rel=0.05)
    assert "aimed" not in fitted(CAP, 0, 10_000, **options).result_.message


def test_a_forecast_well_over_the_limit_is_a_warning_with_its_mend():
    with pytest.warns(pmqs.RunWarning, match=r'expect the false_positive .* "margin": "auto"'):
        fitted(CAP, 0, 300)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "expected on new rows" in str(fitted(CAP, 0, 10_000).result_)


def test_rows_too_few_for_any_margin_are_told():
    model = fitted(PARITY | {"at_most": 0.02, "margin": "auto"}, 0, 400)
    assert "too few rows for a margin" in model.result_.message


def test_the_user_chooses_the_held_out_rows():
    x, y, _ = draw(0, 3000, 4)
    late = np.arange(3000) >= 2000
    limit = {"rate": "recall", "at_least": 0.9}
    model = ConstrainedClassifier([limit]).fit(x, y, held_out=late)
    alone = ConstrainedClassifier([limit]).fit(x[~late], y[~late])
    np.testing.assert_allclose(model.coef_, alone.coef_, rtol=1e-9)
    (entry,) = model.result_["model"]["limits"]
    assert entry["held_out"] == entry["expected"] == model.predict(x[late])[y[late]].mean()
    auc = roc_auc_score(y[late], model.decision_function(x[late]))
    assert model.result_["model"]["held_out"]["auc"] == pytest.approx(auc, abs=2e-5)
    with pytest.raises(pmqs.InputError, match="held_out has 1000 values"):
        model.fit(x, y, held_out=np.flatnonzero(late))
    with pytest.raises(pmqs.InputError, match="held_out, row 2000: other rows of its group"):
        model.fit(x, y, held_out=late, groups=np.arange(3000) // 3)


def test_a_limit_that_restricts_nothing_changes_nothing():
    x, y, _ = draw(0, 3000)
    loose = fitted(PARITY | {"at_most": 0.9}, 0, 3000)
    np.testing.assert_allclose(loose.coef_, ConstrainedClassifier().fit(x, y).coef_, rtol=1e-12)
    training = loose.result_["model"]["training"]
    assert training["accuracy"] == training["unconstrained"]["accuracy"]


def test_a_limit_is_compared_with_thresholds_that_are_searched_too():
    """The chances flatten out on one side, so a logistic model puts its threshold badly."""
    random = np.random.default_rng(0)
    x = pd.DataFrame({"a": random.exponential(size=6000), "sex": random.choice(["F", "M"], 6000)})
    y = random.random(6000) < np.where(x.a + 0.1 * (x.sex == "M") > 0.4, 0.65, 0.05)
    plain = ConstrainedClassifier().fit(x, y).score(x, y)
    model = ConstrainedClassifier([PARITY | {"by": "sex", "at_most": 0.01}]).fit(x, y)
    free = model.result_["model"]["training"]["unconstrained"]["accuracy"]
    assert free >= model.score(x, y) > plain + 0.03


@pytest.mark.parametrize("options", [{}, {"class_weight": {True: 4}}, {"pos_label": False}])
def test_calibrated_chances_are_not_bent(options, command):
    x, y, _ = draw(0, 5000, 4)
    new, truth, _ = draw(1, 5000, 4)
    model = ConstrainedClassifier([{"rate": "positive", "at_most": 0.15}], **options).fit(x, y)
    best = log_loss(truth, LogisticRegression().fit(x, y).predict_proba(new))
    assert log_loss(truth, model.calibrated_proba(new)) < 1.003 * best
    assert log_loss(truth, model.predict_proba(new)) > 1.1 * best

    model.save("model.json")
    np.savetxt("new.csv", new, delimiter=",")
    command("predict", "model.json", "new.csv", "--chances", "--out", "chances.csv")
    chances = model.calibrated_proba(new)[:, int(model.pos_label_)]
    np.testing.assert_allclose(pd.read_csv("chances.csv").chance, chances)

    keys = json.loads(model.model_json_)
    del keys["calibrated"]
    model.model_json_ = json.dumps(keys)
    with pytest.raises(pmqs.InputError, match="no calibrated chances"):
        model.calibrated_proba(new)
