"""Held-out rows that are no independent draws: copies, groups, and rows that an estimator saw."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pmqs
from pmqs.sklearn import ConstrainedClassifier, NeymanPearsonClassifier

COPIES = "many held-out rows are copies"


def draw(seed, count, columns=3):
    """The first feature is standard normal among the negative rows, and the others are noise."""
    random = np.random.default_rng(seed)
    labels = (random.random(count) < 0.5).astype(int)
    features = random.normal(size=(count, columns))
    features[:, 0] += labels
    return features, labels


def oversampled(labels, label=0):
    return np.r_[np.arange(len(labels)), np.flatnonzero(labels == label)]


def limit_of(model):
    return model.result_["model"]["limits"][0]


def capped(**keys):
    return NeymanPearsonClassifier(0.1, holdout=0.4, **keys)


@pytest.mark.parametrize("estimator", [None, LogisticRegression(solver="liblinear")])
@pytest.mark.parametrize(
    "form",
    [
        lambda rows: rows,
        lambda rows: rows[:, :1],
        lambda rows: np.round(100 * rows) * 1e6,
        lambda rows: np.column_stack([np.round(1e4 * rows[:, :2]), rows[:, 1:] > 0]),
        lambda rows: sparse.csr_array(np.where(rows > -1, rows, 0)),
        lambda rows: pd.DataFrame(rows).add_prefix("c"),
    ],
)
def test_oversampled_rows_certify_nothing(form, estimator):
    features, labels = draw(1, 600)
    assert (
        limit_of(capped(estimator=estimator).fit(form(features), labels))["verdict"] == "certified"
    )
    rows = oversampled(labels)
    with pytest.warns(pmqs.RunWarning, match=COPIES):
        limit = limit_of(capped(estimator=estimator).fit(form(features[rows]), labels[rows]))
    assert (limit["verdict"], limit["bound"]) == ("not certified", 1)
    assert COPIES in limit["advice"]


def test_oversampled_documents_certify_nothing():
    random = np.random.default_rng(1)
    labels = np.arange(400) % 2
    texts = np.array(
        [" ".join(f"w{k}" for k in random.integers(0, 20 + 5 * y, 15)) for y in labels]
    )
    model = capped(estimator=make_pipeline(CountVectorizer(), LogisticRegression()))
    rows = oversampled(labels)
    with pytest.warns(pmqs.RunWarning, match=COPIES):
        model.fit(texts[rows].tolist(), labels[rows])


def test_only_the_limits_that_count_the_copies_lose_their_certificates():
    features, labels = draw(1, 2000)
    limits = [{"rate": "false_positive", "at_most": 0.8}, {"rate": "recall", "at_least": 0.2}]
    rows = oversampled(labels, 1)
    model = ConstrainedClassifier(limits, holdout=0.4)
    with pytest.warns(pmqs.RunWarning, match=COPIES):
        cap, floor = model.fit(features[rows], labels[rows]).result_["model"]["limits"]
    assert (cap["verdict"], floor["verdict"], floor["bound"]) == ("certified", "not certified", 0)

    model.fit(features[rows], labels[rows], np.arange(len(rows)) < len(labels))
    assert model.result_["model"]["limits"][1]["verdict"] == "certified"


@pytest.mark.parametrize("holdout", [0.4, "held.csv"])
def test_the_command_finds_copies_beside_a_dropped_column(command, holdout):
    features, labels = draw(1, 600)
    table = (
        pd.DataFrame(features)
        .add_prefix("c")
        .assign(kind=np.where(labels, "a", "b")[::-1], y=labels)
    )
    training = table.iloc[oversampled(labels)] if holdout == 0.4 else table
    training.reset_index(drop=True).to_csv("rows.csv", index_label="id")
    table.iloc[:300, ::-1].to_csv("held.csv", index=False)
    limits = [{"rate": "false_positive", "at_most": 0.1}]
    manifest = {
        "data": {"file": "rows.csv", "label": "y", "drop": ["id"]},
        "problem": {"plugin": "classifier", "constraints": limits, "holdout": holdout},
    }
    Path("run.json").write_text(json.dumps(manifest))
    printed = command("run", "run.json", "--out", "out").stdout
    assert "The limit is not certified" in printed
    assert COPIES in printed


def categories(random, columns, levels):
    return random.integers(0, levels, (3000, columns)).astype(float)


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize(
    "table",
    [
        *(
            lambda random, size=size: categories(random, *size)
            for size in [(1, 300), (3, 4), (8, 3), (14, 2), (4, 12)]
        ),
        lambda random: np.repeat(categories(random, 10, 2), 2, axis=1),
        lambda random: StandardScaler().fit_transform(categories(random, 3, 5)),
        lambda random: random.normal(size=(3000, 2)).round(1),
    ],
)
def test_rows_that_are_equal_by_chance_are_certified(table, noise):
    random = np.random.default_rng(1)
    features = table(random)
    merit = stats.zscore(features.sum(axis=1)) + noise * random.normal(size=len(features))
    assert pd.DataFrame(features).duplicated().sum() > 100
    assert limit_of(capped().fit(features, merit > 0))["verdict"] == "certified"


def test_sales_of_the_same_products_are_certified():
    random = np.random.default_rng(1)
    features = random.normal(size=(500, 6))[random.integers(0, 500, 3000)]
    labels = features[:, 0] + random.logistic(size=3000) > 3
    assert limit_of(capped().fit(features, labels))["verdict"] == "certified"


class Memory(ClassifierMixin, BaseEstimator):
    """Scores 1 for a row whose first feature it has seen."""

    def fit(self, X, y):
        self.classes_, self.seen_ = np.unique(y), X[:, 0]
        return self

    def decision_function(self, X):
        return np.isin(X[:, 0], self.seen_).astype(float)


def score_scaling(model):
    """The factor and the shift that standardise the score. Both are 0 if it is 0 throughout."""
    (scaling,) = json.loads(model.model_json_)["scale"]
    return scaling["factor"][-1], scaling["shift"][-1]


def test_neither_the_holdout_nor_the_folds_part_a_group():
    features, labels = draw(1, 600)
    features[:, 0] = people = np.random.default_rng(2).integers(0, 150, 600)
    model = ConstrainedClassifier(estimator=Memory(), holdout=0.3)
    assert score_scaling(model.fit(features, labels)) != (0, 0)
    assert score_scaling(model.fit(features, labels, groups=[f"p{k}" for k in people])) == (0, 0)
    is_held_out = ~np.isin(people, model.estimator_.seen_)
    assert model.result_["model"]["held_out"]["rows"] == is_held_out.sum()
    assert len(set(people[is_held_out])) == round(0.3 * len(set(people)))


def test_the_folds_do_not_part_copies():
    features, labels = draw(1, 300)
    rows = oversampled(labels)
    model = ConstrainedClassifier(estimator=Memory()).fit(features[rows], labels[rows])
    assert score_scaling(model) == (0, 0)


def test_groups_of_one_row_change_nothing():
    features, labels = draw(1, 600)
    found = capped().fit(features, labels, groups=-np.arange(600))
    assert found.result_["model"] == capped().fit(features, labels).result_["model"]


def test_a_group_of_copies_is_worth_one_row():
    features, labels = draw(1, 600)
    rows = np.arange(600).repeat(4)
    limits = [{"rate": "recall", "at_least": 0.3}]
    once = limit_of(ConstrainedClassifier(limits, holdout=0.4).fit(features, labels))
    model = ConstrainedClassifier(limits, holdout=0.4).fit(
        features[rows], labels[rows], groups=rows
    )
    found = round(once["held_out"] * once["rows"])
    assert limit_of(model)["bound"] == pytest.approx(
        stats.beta.ppf(0.05, found, once["rows"] - found + 1)
    )


@pytest.mark.filterwarnings("ignore::pmqs.RunWarning")
def test_certificates_on_groups_are_wrong_within_the_risk():
    trials, wrong = 100, {"grouped": 0, "ignored": 0}
    for seed in range(trials):
        random = np.random.default_rng(seed)
        features, labels = draw(seed, 300, 1)
        rows = np.arange(300).repeat(random.integers(1, 20, 300))
        features = 0.96 * features[rows] + 0.28 * random.normal(size=(len(rows), 1))
        for name, groups in (("grouped", rows), ("ignored", None)):
            model = NeymanPearsonClassifier(0.2, holdout=0.5, confidence=0.9, random_state=seed)
            model.fit(features, labels[rows], groups=groups)
            assert limit_of(model)["verdict"] == "certified"
            wrong[name] += stats.norm.sf(-model.intercept_[0] / model.coef_[0, 0]) > 0.2
    assert wrong["grouped"] <= stats.binom.ppf(0.99, trials, 0.1) < wrong["ignored"]


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([None, *range(99)], "groups, row 0: the group is missing"),
        (np.zeros(100), "takes 0 of the 1 groups"),
        (np.arange(100) % 2, "lie in too few groups"),
        (np.zeros((100, 2)), "groups: it is float64 of shape"),
    ],
)
def test_unusable_groups_are_refused(groups, message):
    with pytest.raises(pmqs.InputError, match=message):
        capped(estimator=LogisticRegression()).fit(*draw(1, 100), groups=groups)


@pytest.mark.parametrize(
    ("inner", "wrap"),
    [
        (RandomForestClassifier(20, random_state=0), lambda frozen: frozen),
        (
            RandomForestClassifier(20, random_state=0),
            lambda frozen: CalibratedClassifierCV(frozen, cv=2),
        ),
        (HistGradientBoostingClassifier(max_iter=40, learning_rate=0.5), make_pipeline),
        (HistGradientBoostingClassifier(max_iter=40), lambda frozen: frozen),
        (KNeighborsClassifier(1), lambda frozen: frozen),
    ],
)
def test_a_frozen_estimator_is_certified_only_on_rows_that_it_did_not_see(inner, wrap):
    features, labels = draw(1, 600)
    model = capped(estimator=wrap(FrozenEstimator(inner.fit(features, labels))))
    with pytest.warns(pmqs.RunWarning, match="seems to have seen the held-out rows"):
        assert limit_of(model.fit(features, labels))["verdict"] == "not certified"
    with pytest.warns(pmqs.RunWarning, match="only if that fit saw none of the rows"):
        assert limit_of(model.fit(*draw(2, 600)))["verdict"] == "certified"
    model.set_params(holdout=None).fit(*draw(2, 600))


class Stored(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.classes_ = np.unique(y)
        return self

    def decision_function(self, X):
        return X[:, 0]


def test_a_stored_model_is_a_warning_and_a_frozen_scaler_is_none():
    features, labels = draw(1, 600)
    with pytest.warns(pmqs.RunWarning, match="was already fitted"):
        capped(estimator=Stored()).fit(features, labels)
    scaler = FrozenEstimator(StandardScaler().fit(features))
    model = capped(estimator=make_pipeline(scaler, LogisticRegression())).fit(features, labels)
    assert limit_of(model)["verdict"] == "certified"
