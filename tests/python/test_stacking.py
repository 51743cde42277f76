"""`estimator=`: a limited model on another classifier's scores."""

import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    RandomForestClassifier,
    StackingClassifier,
    VotingClassifier,
)
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.metrics import get_scorer
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

import pmqs
from pmqs.sklearn import ConstrainedClassifier, NeymanPearsonClassifier

PARITY = [{"rate": "demographic_parity", "at_most": 0.03}]


def rings(seed, count):
    """No linear model does well. The last feature is the group, whose ring is wider."""
    random = np.random.default_rng(seed)
    features = np.column_stack([random.normal(size=(count, 2)), random.random(count) < 0.5])
    radius = np.hypot(features[:, 0], features[:, 1]) + 0.2 * random.normal(size=count)
    return features, radius < 1 + 0.4 * features[:, 2]


@pytest.mark.parametrize(
    ("estimator", "form"),
    [
        (
            HistGradientBoostingClassifier(max_iter=30),
            lambda rows: np.where(rows > 2, np.nan, rows),
        ),
        (
            HistGradientBoostingClassifier(max_iter=30),
            lambda rows: pd.DataFrame(rows).add_prefix("c"),
        ),
        (RandomForestClassifier(30), sparse.csr_array),  # which is never wrong on its own rows
    ],
)
def test_the_limit_carries_over_to_new_rows_at_the_estimators_accuracy(estimator, form):
    (features, labels), (new, truth) = rings(1, 4000), rings(2, 20_000)
    model = ConstrainedClassifier(PARITY, estimator=estimator)
    predicted = model.fit(form(features), labels, sensitive_features=features[:, 2]).predict(
        form(new)
    )
    assert np.ptp(pd.Series(predicted).groupby(new[:, 2]).mean()) < 0.07
    assert np.mean(predicted == truth) > 0.83
    assert model.result_["model"]["training"]["accuracy"] < np.mean(predicted == truth) + 0.02
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(form(new)), predicted)


class Witness(ClassifierMixin, BaseEstimator):
    """Scores 1 for a row that it was fitted to, which its first feature names."""

    def fit(self, X, y, sample_weight=None):
        self.classes_, self.seen_, self.weights_ = np.unique(y), X[:, 0], sample_weight
        return self

    def decision_function(self, X):
        return np.isin(X[:, 0], self.seen_).astype(float)

    def predict(self, X):
        return self.decision_function(X) > 0


def test_no_row_is_scored_by_a_fit_that_saw_it_and_none_sees_held_out_rows():
    features = np.column_stack([2.0 ** np.arange(40), np.arange(40) % 2])
    model = ConstrainedClassifier(estimator=Witness(), holdout=0.25)
    model.fit(features, features[:, 1])
    (scaling,) = json.loads(model.model_json_)["scale"]
    assert (scaling["shift"][2], scaling["factor"][2]) == (0, 0)
    assert len(model.estimator_.seen_) == 30
    # A sum of these powers of two tells which rows it is of.
    assert -30 * scaling["shift"][0] == pytest.approx(model.estimator_.seen_.sum(), abs=0.4)

    model.set_params(holdout=None).fit(features, features[:, 1], np.arange(40))
    assert_array_equal(model.estimator_.weights_, np.arange(1, 40))


def test_a_pipeline_may_read_documents_into_several_classes():
    random = np.random.default_rng(1)
    topics = random.choice(["art", "law", "sport"], 300)
    texts = [" ".join(random.choice([topic, topic, "art", "law", "sport"], 8)) for topic in topics]
    reader = make_pipeline(CountVectorizer(), LogisticRegression())
    model = ConstrainedClassifier(
        [{"rate": "recall", "class": "law", "at_least": 0.9}], estimator=reader
    )
    predicted = model.fit(texts, topics).predict(texts)
    assert np.mean(predicted[topics == "law"] == "law") > 0.85
    assert np.mean(predicted == topics) > 0.9 * reader.fit(texts, topics).score(texts, topics)


def test_what_cannot_be_done_with_an_estimator_is_refused():
    features, labels = rings(1, 200)
    model = NeymanPearsonClassifier(0.2, estimator=KNeighborsClassifier()).fit(features, labels)
    assert not hasattr(model, "coef_")
    with pytest.raises(pmqs.InputError, match="needs Python"):
        model.save("model.json")
    with pytest.raises(pmqs.InputError, match="takes no sample_weight"):
        model.fit(features, labels, np.ones(200))
    with pytest.raises(pmqs.InputError, match="two training rows"):
        model.fit(features, np.arange(200) == 0)
    fitted = [("line", LogisticRegression().fit(features, labels))]
    with pytest.raises(pmqs.InputError, match="FrozenEstimator"):
        model.set_params(estimator=StackingClassifier(fitted, cv="prefit")).fit(features, labels)
    with pytest.raises(pmqs.InputError, match="decision_function or predict_proba"):
        model.set_params(estimator=LinearRegression()).fit(features, labels)


def slopes(count=300):
    random = np.random.default_rng(3)
    features = random.normal(size=(count, 2))
    return features, (features.sum(axis=1) + random.logistic(size=count) > 0).astype(int)


@pytest.mark.parametrize("names", [[1, 2], ["no", "yes"]])
def test_every_fit_gets_the_users_labels(names):
    features, positions = slopes()
    expected = ConstrainedClassifier(estimator=LogisticRegression(class_weight={0: 10}))
    model = ConstrainedClassifier(estimator=LogisticRegression(class_weight={names[0]: 10}))
    model.fit(features, np.array(names)[positions])
    assert model.estimator_.classes_.tolist() == names
    assert_array_equal(model.result_.x, expected.fit(features, positions).result_.x)


class Counting(LogisticRegression):
    def fit(self, X, y):
        if set(y) != {0, 1}:
            raise ValueError("the classes must count from 0")
        return super().fit(X, y)


def test_an_estimator_that_refuses_the_labels_gets_their_positions():
    features, positions = slopes()
    labels = np.array(["no", "yes"])[positions]
    assert (
        ConstrainedClassifier(estimator=Counting()).fit(features, labels).score(features, labels)
        > 0.7
    )


MEMBERS = [("line", LogisticRegression()), ("tree", DecisionTreeClassifier(max_depth=2))]
SCALED = make_pipeline(StandardScaler(), LogisticRegression())


@pytest.mark.filterwarnings("ignore:.*sample_weight:UserWarning")
@pytest.mark.parametrize(
    ("estimator", "keyword"),
    [
        (GridSearchCV(LogisticRegression(), {"C": [0.1, 1]}, cv=2), "sample_weight"),
        (GridSearchCV(SCALED, {}, cv=2), "logisticregression__sample_weight"),
        (VotingClassifier(MEMBERS, voting="soft"), "sample_weight"),
        (VotingClassifier(MEMBERS), "sample_weight"),
        (StackingClassifier(MEMBERS, cv=2), "sample_weight"),
    ],
)
def test_estimators_of_estimators_get_the_weights(estimator, keyword):
    features, labels = slopes()
    weights = 1.0 + 3 * labels
    model = ConstrainedClassifier(estimator=estimator).fit(features, labels, weights)
    expected = clone(estimator).fit(features, labels, **{keyword: weights}).predict(features)
    assert_array_equal(model.estimator_.predict(features), expected)
    assert expected.mean() > clone(estimator).fit(features, labels).predict(features).mean() + 0.1
    assert np.mean(model.predict(features) == expected) > 0.85


def test_routed_weights_and_groups_reach_those_that_ask():
    features, labels = slopes()
    weights, groups = 1.0 + 3 * labels, np.arange(len(labels)) // 3
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(
            StandardScaler().set_fit_request(sample_weight=True),
            LogisticRegression()
            .set_fit_request(sample_weight=True)
            .set_score_request(sample_weight=True),
        )
        scoring = get_scorer("accuracy").set_score_request(sample_weight=True)
        expected = clone(pipeline).fit(features, labels, sample_weight=weights)
        for estimator in (pipeline, GridSearchCV(pipeline, {}, cv=GroupKFold(2), scoring=scoring)):
            model = ConstrainedClassifier(estimator=estimator)
            found = model.fit(features, labels, weights, groups=groups).estimator_
            assert_allclose(found.predict_proba(features), expected.predict_proba(features))
        GridSearchCV(ConstrainedClassifier(), {}, cv=GroupKFold(2)).fit(
            features, labels, groups=groups
        )
    search = GridSearchCV(LogisticRegression(), {}, cv=GroupKFold(2))
    assert (
        ConstrainedClassifier(estimator=search)
        .fit(features, labels, groups=groups)
        .estimator_.n_splits_
        == 2
    )


def test_arrow_tables_and_streams_give_the_model_of_a_frame():
    features, labels = slopes()
    frame = pd.DataFrame(features, columns=["a", "b"])
    model = ConstrainedClassifier(estimator=LogisticRegression(), holdout=0.2)
    expected = model.fit(frame, labels).decision_function(frame)
    for form in (
        pa.table,
        pa.record_batch,
        pl.from_pandas,
        lambda rows: pa.table(rows).to_reader(70),
    ):
        assert_allclose(model.fit(form(frame), labels).decision_function(form(frame)), expected)


def test_gaps_in_a_sparse_matrix_are_filled_as_in_a_dense_one():
    features, labels = slopes()
    features = np.where(features > 1.5, np.nan, np.maximum(features, 0))
    model = ConstrainedClassifier(estimator=make_pipeline(SimpleImputer(), LogisticRegression()))
    expected = model.fit(features, labels).decision_function(features)
    rows = sparse.coo_array(features)
    assert_allclose(model.fit(rows, labels).decision_function(rows), expected, atol=1e-6)
