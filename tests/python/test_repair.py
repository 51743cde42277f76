"""Limits on a fitted model, signs of coefficients, and which groups a model sees."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

import pmqs
from pmqs.sklearn import ConstrainedClassifier

RANDOM = np.random.default_rng(0)
X = pd.DataFrame(RANDOM.normal(size=(3000, 3)), columns=["income", "debt", "noise"])
X = X.assign(male=RANDOM.random(3000) < 0.5).eval("income = income + male")
Y = (X.income - X.debt + RANDOM.logistic(size=3000) > 0.5).to_numpy()
PARITY = {"rate": "demographic_parity", "by": "male", "at_most": 0.02}


def gap_of(model, groups=X.male, table=X):
    return np.ptp(pd.Series(model.predict(table)).groupby(groups).mean())


@pytest.fixture(scope="module")
def trees():
    signs = {"income": 1, "debt": -1}
    return HistGradientBoostingClassifier(max_iter=15, monotonic_cst=signs).fit(X, Y)


@pytest.mark.parametrize("pos_label", [True, False])
def test_signs_give_the_bounded_minimum(pos_label):
    model = ConstrainedClassifier(
        monotonic_cst={"debt": 1, "income": 1}, l2=0, pos_label=pos_label
    ).fit(X, Y)
    a = np.column_stack([X.to_numpy(float), np.ones(len(X))])
    best = minimize(
        lambda w: np.logaddexp(0, np.where(Y, -1, 1) * (a @ w)).mean(),
        np.zeros(5),
        bounds=[(0, None)] * 2 + [(None, None)] * 3,
        tol=1e-12,
    )
    assert model.coef_[0, 1] == 0
    assert_allclose(model.coef_[0], best.x[:4], atol=3e-3)


def test_signs_hold_under_a_limit_that_would_break_them():
    assert ConstrainedClassifier([PARITY]).fit(X, Y).coef_[0, 3] < 0
    matrix = X.to_numpy(float)
    model = ConstrainedClassifier([PARITY | {"by": "4"}], monotonic_cst=[0, 0, 0, 1]).fit(matrix, Y)
    assert model.coef_[0, 3] >= 0
    assert gap_of(model, table=matrix) <= 0.02


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"monotonic_cst": {"Income": 1}}, "'Income', which is no column"),
        ({"monotonic_cst": {"income": 2}}, "give 1, -1 or 0"),
        ({"monotonic_cst": [1, 1]}, "or 5 signs"),
        ({"monotonic_cst": {"city": 1}}, 'a level such as "city=a"'),
        ({"monotonic_cst": {"income": 1}, "hidden": 2}, "linear model"),
        ({"estimator": HistGradientBoostingClassifier(), "passthrough": "male"}, "a list"),
    ],
)
def test_bad_signs_and_columns_are_named(options, message):
    with pytest.raises(pmqs.InputError, match=message):
        ConstrainedClassifier(**options).fit(X.assign(city=np.where(X.noise > 0, "a", "b")), Y)


def test_a_projector_may_not_drop_the_signs():
    keys = {"data": {"table": X, "label": "label"}, "labels": Y}
    problem = {"plugin": "classifier", "monotone": {"debt": 1}}
    with pytest.raises(pmqs.InputError, match="monotone"):
        pmqs.solve(problem=problem, projector={"plugin": "ball", "radius": 9}, **keys)


@pytest.mark.parametrize("as_array", [False, True])
def test_a_repair_keeps_the_order_within_each_group(trees, as_array):
    table, passed = (X.to_numpy(float), [3]) if as_array else (X, ["male"])
    trees = HistGradientBoostingClassifier(max_iter=15).fit(table, Y) if as_array else trees
    model = ConstrainedClassifier(
        [PARITY | {"by": "sensitive_features"}],
        estimator=FrozenEstimator(trees),
        passthrough=passed,
    )
    model.fit(table, Y, sensitive_features=X.male)
    assert gap_of(model, table=table) <= 0.02
    for rows in (table[X.male], table[~X.male]):
        assert (
            np.corrcoef(model.decision_function(rows), trees.decision_function(rows))[0, 1]
            > 1 - 1e-12
        )
    assert model.result_["model"]["seen_groups"] == (["1"] if as_array else ["male"])


def test_a_column_that_is_not_passed_makes_groups_but_no_decision():
    dropping = make_column_transformer(("drop", ["male"]), remainder="passthrough")
    blind = make_pipeline(dropping, HistGradientBoostingClassifier(max_iter=10))
    model = ConstrainedClassifier(
        [PARITY | {"at_most": 0.15}], estimator=blind, passthrough=["income"]
    ).fit(X, Y)
    assert gap_of(model) <= 0.15
    assert_allclose(model.decision_function(X.assign(male=~X.male)), model.decision_function(X))
    assert "No feature names the limited groups" in str(model.result_)


def test_monotone_trees_stay_so_or_there_is_a_warning(trees):
    model = ConstrainedClassifier([PARITY], estimator=FrozenEstimator(trees))
    with pytest.warns(pmqs.RunWarning, match=r"may undo through \['income', 'debt'\]"):
        model.fit(X, Y)
    model.set_params(monotonic_cst={"income": 1, "debt": -1}).fit(X, Y)
    for better in (X.eval("income = income + 0.1"), X.eval("debt = debt - 0.1")):
        assert (model.decision_function(better) >= model.decision_function(X) - 1e-12).all()


def test_each_column_of_sensitive_features_may_have_its_limit():
    protected = pd.DataFrame({"male": X.male, "age": 40 + 10 * X.debt})
    old = {"column": "age", "at_least": 50}
    blind = X.drop(columns="male")
    model = ConstrainedClassifier([PARITY | {"at_most": 0.1}, PARITY | {"by": old, "at_most": 0.1}])
    model.fit(blind, Y, sensitive_features=protected)
    assert max(gap_of(model, each, blind) for each in (X.male, protected.age >= 50)) <= 0.1
    with pytest.warns(pmqs.RunWarning, match='"male" is a column of X, and a different one'):
        model.fit(X, Y, sensitive_features=protected.assign(male=X.noise > 0))
