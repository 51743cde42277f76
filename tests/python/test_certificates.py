"""Whole runs on draws from a population that is known, so that a false certificate shows."""

import numpy as np
import pytest
from scipy import stats

import pmqs
from pmqs.sklearn import ConstrainedClassifier

RISK = 0.2
TRIALS = 120


def draw(seed, count, is_weighted):
    """Heavy rows lie near the boundary, where the errors are."""
    random = np.random.default_rng(seed)
    group = random.random(count) < 0.4
    features = np.column_stack([random.normal(size=count) + 0.6 * group, group])
    labels = features[:, 0] + 0.6 * random.logistic(size=count) > 0.5
    weights = (1 + 5 * (abs(features[:, 0] - 0.5) < 0.3)) * random.uniform(0.2, 2, count)
    return features, labels, weights if is_weighted else np.ones(count)


def true_value(rate, model, population):
    features, labels, weights = population
    predicted = features @ model.coef_[0] + model.intercept_ > 0

    def share(counted, among):
        return weights[counted & among].sum() / weights[among].sum()

    if rate == "demographic_parity":
        return abs(share(predicted, features[:, 1] == 1) - share(predicted, features[:, 1] == 0))
    return (
        share(labels, predicted)
        if rate == "precision"
        else share(predicted, labels == (rate == "recall"))
    )


def simulate(limit, is_weighted, trials=TRIALS, risk=RISK):
    """How often the bound is wrong, how often the certificate is, and how often there is one."""
    population = draw(10**6, 400_000, is_weighted)
    side = -1 if "at_least" in limit else 1
    level = limit.get("at_least", limit.get("at_most"))
    counts = np.zeros(3, int)
    for seed in range(trials):
        features, labels, weights = draw(seed, 5000 if is_weighted else 2000, is_weighted)
        model = ConstrainedClassifier([limit], holdout=0.5, confidence=1 - risk, random_state=seed)
        model.fit(features, labels, weights if is_weighted else None)
        found, truth = (
            model.result_["model"]["limits"][0],
            true_value(limit["rate"], model, population),
        )
        is_certified = found["verdict"] == "certified"
        counts += [
            side * (truth - found["bound"]) > 0,
            is_certified and side * (truth - level) > 0,
            is_certified,
        ]
    return counts


@pytest.mark.filterwarnings("ignore::pmqs.RunWarning")
@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize(
    "limit",
    [
        {"rate": "precision", "at_least": 0.75, "margin": "auto"},
        {"rate": "recall", "at_least": 0.8, "margin": "auto"},
        {"rate": "demographic_parity", "by": "2", "at_most": 0.2, "margin": "auto"},
        {"rate": "false_positive", "at_most": 0.1},
    ],
    ids=lambda limit: limit["rate"],
)
def test_certificates_are_likely_and_wrong_within_the_risk(limit, is_weighted):
    wrong_bounds, false_certificates, certificates = simulate(limit, is_weighted)
    assert false_certificates <= wrong_bounds <= stats.binom.ppf(0.999, TRIALS, RISK)
    assert certificates >= 0.75 * TRIALS


def test_the_held_out_rows_play_no_part_in_the_margin(tmp_path):
    features, labels, _ = draw(1, 1500, False)
    np.savetxt("training.csv", np.column_stack([labels, features]), delimiter=",")

    def trained(seed, count):
        features, labels, _ = draw(seed, count, False)
        np.savetxt("held.csv", np.column_stack([labels, features]), delimiter=",")
        limit = {"rate": "recall", "at_least": 0.85, "margin": "auto"}
        return pmqs.solve(
            data={"file": tmp_path / "training.csv", "header": False, "label": "1"},
            problem={
                "plugin": "classifier",
                "holdout": tmp_path / "held.csv",
                "constraints": [limit],
            },
        )

    first, other, larger = trained(2, 500), trained(3, 500), trained(2, 20_000)
    assert list(first.x) == list(other.x)
    recalls = [result["model"]["limits"][0]["training"] for result in (first, larger)]
    assert recalls[0] > recalls[1] + 0.02 > 0.87


def test_a_small_groups_margin_does_not_grow_with_all_the_features():
    features, labels, _ = draw(1, 20_000, False)
    random = np.random.default_rng(2)
    features = np.column_stack([features, random.normal(size=(len(labels), 100))])
    limit = {"rate": "recall", "by": "sensitive_features", "at_least": 0.3, "margin": "auto"}
    model = ConstrainedClassifier([limit], holdout=0.3)
    model.fit(features, labels, sensitive_features=random.random(len(labels)) < 0.02)
    found = model.result_["model"]
    assert {each["verdict"] for each in found["limits"]} == {"certified"}
    assert found["training"]["loss"] == pytest.approx(found["training"]["unconstrained"]["loss"])


def test_too_few_held_out_rows_are_told_with_a_number_that_would_do():
    limit = {"rate": "demographic_parity", "by": "2", "at_most": 0.05, "margin": "auto"}
    model = ConstrainedClassifier([limit], holdout=0.3)
    with pytest.warns(pmqs.RunWarning, match=r"there are 300, and about \d+ would do"):
        model.fit(*draw(1, 1000, False)[:2])
    assert model.result_["model"]["limits"][0]["training"] < 0.02  # the margin for new rows
    needed = int(model.result_.message.partition("about ")[2].split()[0])
    fits = (model.fit(*draw(seed, int(1.1 * needed / 0.3), False)[:2]) for seed in range(10))
    assert sum(each.result_["model"]["limits"][0]["verdict"] == "certified" for each in fits) >= 8


def test_a_limit_that_is_not_certified_names_the_automatic_margin():
    limit = {"rate": "demographic_parity", "by": "2", "at_most": 0.1}
    result = ConstrainedClassifier([limit], holdout=0.5).fit(*draw(1, 8000, False)[:2]).result_
    assert result["model"]["limits"][0]["verdict"] == "not certified"
    assert '"margin": "auto"' in result["model"]["limits"][0]["advice"]
    assert '"margin": "auto"' in str(result)


@pytest.mark.filterwarnings("ignore::pmqs.RunWarning")
@pytest.mark.parametrize(
    ("limit", "keys", "rows"),
    [
        ({"at_least": 0.75, "margin": "auto"}, {"holdout": 0.5, "confidence": 0.8}, 2000),
        ({"at_least": 0.9}, {}, 500),
    ],
)
def test_a_high_precision_is_met_without_blowing_up_the_scores(limit, keys, rows):
    """The loss is about 0.5 without the limit, and in the hundreds if the scores run away."""
    for seed in range(110):
        model = ConstrainedClassifier([limit | {"rate": "precision"}], random_state=seed, **keys)
        model.fit(*draw(seed, rows, False)[:2])
        assert model.result_["model"]["training"]["loss"] < 2, seed
