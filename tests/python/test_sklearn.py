import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.datasets import dump_svmlight_file, load_breast_cancer
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import pmqs
from pmqs.sklearn import ConstrainedClassifier, NeymanPearsonClassifier

TUMOURS, IS_BENIGN = load_breast_cancer(return_X_y=True)
PARITY = [{"rate": "demographic_parity", "at_most": 0.05}]


def split(applicants):
    return applicants.drop(columns=["sex", "outcome"]), applicants.outcome


def gap(is_positive, groups):
    return np.ptp(pd.Series(is_positive).groupby(groups).mean())


def predict_by_command(command, *arguments):
    ended = command("predict", *arguments)
    return pd.read_csv(io.StringIO(ended.stdout), converters={"score": float}), ended.stderr


# The checks train on noise, on which a model may well predict one class or miss its limits.
@pytest.mark.filterwarnings("ignore::pmqs.RunWarning", "ignore:The model does not meet its limits")
@parametrize_with_checks(
    [
        NeymanPearsonClassifier(),
        ConstrainedClassifier(),
        ConstrainedClassifier([{"rate": "false_negative", "at_most": 0.1}]),
    ]
)
def test_scikit_learns_checks(estimator, check):
    is_binary = not sklearn.utils.get_tags(estimator).classifier_tags.multi_class
    if is_binary and sklearn.__version__.startswith("1.6.") and "weight_equivalence" in str(check):
        pytest.skip("this version merges the classes differently for the two fits that it compares")
    check(estimator)


def test_weights_are_copies_under_a_cap():
    features, weights = TUMOURS[:, :3], np.arange(len(TUMOURS)) % 4
    weighted = NeymanPearsonClassifier().fit(features, IS_BENIGN, weights)
    copied = NeymanPearsonClassifier().fit(features.repeat(weights, 0), IS_BENIGN.repeat(weights))
    assert_allclose(weighted.predict_proba(features), copied.predict_proba(features), atol=1e-6)


@pytest.mark.parametrize("name", ["y", "sample_weight", "sensitive_features", "groups"])
def test_an_index_in_another_order_is_a_warning(applicants, name):
    features, outcome = split(applicants)
    given = {"y": outcome, "sample_weight": features.age, "sensitive_features": applicants.sex}
    given["groups"] = features.age
    ConstrainedClassifier(PARITY).fit(features, **given)
    with pytest.warns(pmqs.RunWarning) as caught:
        ConstrainedClassifier(PARITY).fit(features, **given | {name: given[name][::-1]})
    assert f"the index of {name} differs from that of X" in str(caught[0].message)


def test_solve_warns_of_an_index_too(applicants):
    features, outcome = split(applicants)
    with pytest.warns(pmqs.RunWarning, match='the index of the column "label" differs'):
        pmqs.solve(
            problem="classifier", data={"table": features, "label": "label"}, labels=outcome[::-1]
        )


def test_tensors_are_taken_as_arrays():
    torch = pytest.importorskip("torch")
    features, weights = TUMOURS[:, :2], 1.0 + IS_BENIGN
    for estimator in (None, LogisticRegression()):
        model = ConstrainedClassifier(estimator=estimator)
        expected = model.fit(features, IS_BENIGN, weights).decision_function(features)
        for kind in (torch.int64, torch.bool, torch.bfloat16):
            rows, labels = torch.tensor(features), torch.tensor(IS_BENIGN).to(kind)
            model.fit(rows, labels, torch.tensor(weights, requires_grad=True))
            assert_array_equal(model.decision_function(rows), expected)


def test_without_limits_it_is_logistic_regression():
    model = ConstrainedClassifier(l2=0.01, stop={"tolerance": 1e-9}).fit(TUMOURS, IS_BENIGN)
    rows = np.column_stack([StandardScaler().fit_transform(TUMOURS), np.ones(len(TUMOURS))])
    peer = LogisticRegression(
        C=1 / (0.01 * len(rows)), fit_intercept=False, solver="newton-cholesky", tol=1e-12
    ).fit(rows, IS_BENIGN)
    assert_allclose(model.decision_function(TUMOURS), peer.decision_function(rows), atol=1e-5)


@pytest.mark.parametrize("pos_label", [0, 1])
def test_the_real_false_positive_rate_is_met_and_used(pos_label):
    features = TUMOURS[:, :2]
    is_negative = pos_label != IS_BENIGN
    free = ConstrainedClassifier().fit(features, IS_BENIGN)
    model = NeymanPearsonClassifier(0.03, pos_label=pos_label).fit(features, IS_BENIGN)
    assert np.mean(free.predict(features)[is_negative] == pos_label) > 0.03
    assert 0.02 < np.mean(model.predict(features)[is_negative] == pos_label) <= 0.03
    assert_array_equal(model.decision_function(features) > 0, model.predict(features))


def test_held_out_rows_certify_the_cap_for_new_ones():
    random = np.random.default_rng(5)
    labels = np.arange(3000) % 2
    features = (random.normal(size=3000) + labels)[:, None]
    model = NeymanPearsonClassifier(0.1, holdout=0.5, confidence=0.999).fit(features, labels)
    limit = model.result_["model"]["limits"][0]
    assert limit["verdict"] == "certified"
    # The most held-out errors that a rate of 0.1 would stay at or below with a chance of 0.001.
    errors = stats.binom.ppf(0.001, limit["rows"], 0.1) - 1
    assert limit["held_out"] == errors / limit["rows"]
    at_zero, at_one = model.decision_function([[0], [1]])
    assert stats.norm.sf(-at_zero / (at_one - at_zero)) <= 0.1


@pytest.mark.parametrize(
    "form",
    [
        lambda sex: sex,
        lambda sex: sex.tolist(),
        lambda sex: sex.to_frame(),
        lambda sex: (sex == "F").to_numpy(),
        lambda sex: sex.map({"F": "na", "M": "NA"}).astype("category"),
        lambda sex: sex.map({"F": "x", "M": "x "}),
    ],
)
def test_parity_is_met_for_any_form_of_sensitive_features(applicants, form):
    features, outcome = split(applicants)
    free = ConstrainedClassifier().fit(features, outcome)
    model = ConstrainedClassifier(PARITY)
    model.fit(features, outcome, sensitive_features=form(applicants.sex))
    assert gap(free.predict(features) == "hired", applicants.sex) > 0.2
    assert gap(model.predict(features) == "hired", applicants.sex) <= 0.05


def test_several_sensitive_columns_are_crossed(applicants):
    features, outcome = split(applicants)
    model = NeymanPearsonClassifier(0.1, pos_label="hired")
    model.fit(features, outcome, sensitive_features=applicants[["sex", "city"]])
    refused = applicants.assign(is_hired=model.predict(features) == "hired")[outcome == "refused"]
    assert len(model.result_["model"]["limits"]) == 6
    assert refused.groupby(["sex", "city"]).is_hired.mean().max() <= 0.1


def test_a_grid_search_over_a_pipeline_passes_the_groups_on(applicants):
    features = applicants[["income", "age"]]
    pipeline = make_pipeline(StandardScaler(), ConstrainedClassifier())
    grid = {"constrainedclassifier__constraints": [PARITY, [PARITY[0] | {"at_most": 0.2}]]}
    search = GridSearchCV(pipeline, grid, cv=2, error_score="raise")
    search.fit(
        features, applicants.outcome, constrainedclassifier__sensitive_features=applicants.sex
    )
    assert search.best_index_ == 1
    assert 0.05 < gap(search.predict(features) == "hired", applicants.sex) <= 0.2


def test_metadata_routing_passes_the_groups_on(applicants):
    features, outcome = split(applicants)
    with sklearn.config_context(enable_metadata_routing=True):
        model = ConstrainedClassifier(PARITY).set_fit_request(sensitive_features=True)
        groups = {"sensitive_features": applicants.sex}
        folds = cross_validate(
            model,
            features,
            outcome,
            cv=2,
            params=groups,
            return_estimator=True,
            return_indices=True,
        )
    for fitted, rows in zip(folds["estimator"], folds["indices"]["train"], strict=True):
        assert (
            gap(fitted.predict(features.iloc[rows]) == "hired", applicants.sex.values[rows]) <= 0.05
        )


def test_a_pickle_names_only_public_classes(applicants):
    named = set()

    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(f"{module}.{name}")
            return super().find_class(module, name)

    features, outcome = split(applicants)
    model = NeymanPearsonClassifier(hidden=2).fit(features, outcome)
    loaded = Watcher(io.BytesIO(pickle.dumps(model))).load()
    assert_array_equal(loaded.decision_function(features), model.decision_function(features))
    assert {name for name in named if not name.startswith("numpy")} == {
        "pmqs.sklearn.NeymanPearsonClassifier",
        "pmqs.Result",
    }


def test_a_model_of_a_newer_format_is_refused():
    model = ConstrainedClassifier().fit(TUMOURS[:, :2], IS_BENIGN)
    model.model_json_ = model.model_json_.replace('"format": 1', '"format": 2')
    with pytest.raises(pmqs.InputError, match="use a newer pmqs"):
        model.predict(TUMOURS[:, :2])


def test_the_command_predicts_from_the_model_of_a_frame(applicants, command):
    features, outcome = split(applicants)
    model = NeymanPearsonClassifier(0.1, holdout=0.4).fit(features, outcome)
    model.save("model.json")
    applicants.iloc[:, ::-1].to_csv("rows.csv", index=False)
    printed, rates = predict_by_command(command, "model.json", "rows.csv")
    threshold = model.result_["model"]["threshold"]
    assert_array_equal(printed.score - threshold, model.decision_function(features))
    assert_array_equal(model.classes_[printed.prediction], model.predict(features))
    assert f"{model.score(features, outcome):.4f}" in rates


def test_the_command_predicts_from_the_model_of_an_array(command):
    model = NeymanPearsonClassifier().fit(sparse.csr_array(TUMOURS), IS_BENIGN)
    model.save(Path("model.json"))
    np.savetxt("rows.csv", TUMOURS, delimiter=",")
    dump_svmlight_file(TUMOURS, IS_BENIGN, "rows.svm", zero_based=False)
    for file in ("rows.csv", "rows.svm"):
        printed, _ = predict_by_command(command, "model.json", file)
        assert_allclose(printed.score, model.decision_function(TUMOURS), atol=1e-9)

    np.savetxt("rows.csv", np.column_stack([TUMOURS, IS_BENIGN]), delimiter=",")
    assert "a row has 31 values" in command("predict", "model.json", "rows.csv", status=2).stderr
    np.savetxt("rows.csv", np.vstack([TUMOURS, np.full(30, np.nan)]), delimiter=",")
    assert "line 570" in command("predict", "model.json", "rows.csv", status=2).stderr


def test_new_rows_are_read_as_the_training_rows_were(applicants):
    features, outcome = split(applicants)
    model = ConstrainedClassifier().fit(features, outcome)
    expected = model.decision_function(features)
    assert_array_equal(
        model.decision_function(features[:1].astype({"city": "category"})), expected[:1]
    )
    with pytest.warns(UserWarning, match="does not have valid feature names"):
        assert_array_equal(model.decision_function(features.to_numpy()), expected)
    with pytest.warns(pmqs.RunWarning, match='training did not see.*"Rome"'):
        model.predict(features.assign(city="Rome"))


def test_limits_that_are_not_met_are_a_warning(applicants):
    limits = [{"rate": "error", "at_most": 0.01}]
    with pytest.warns(ConvergenceWarning, match="does not meet its limits"):
        model = ConstrainedClassifier(limits).fit(*split(applicants))
    assert model.result_.status == "infeasible"


def test_a_misspelt_comparison_is_refused_with_no_warning_about_its_groups(applicants):
    model = ConstrainedClassifier([{"rate": "false_positive_rate_parity", "at_most": 0.2}])
    with pytest.raises(pmqs.InputError, match='did you mean "false_positive_parity"'):
        model.fit(*split(applicants), sensitive_features=applicants.sex)


def test_groups_that_no_limit_uses_are_a_warning(applicants):
    model = ConstrainedClassifier([{"rate": "false_positive", "at_most": 0.2}])
    with pytest.warns(pmqs.RunWarning, match="no constraint uses sensitive_features"):
        model.fit(*split(applicants), sensitive_features=applicants.sex)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ConstrainedClassifier(PARITY), "give fit sensitive_features="),
        (ConstrainedClassifier(PARITY[0]), "give a list of dicts"),
        (ConstrainedClassifier([{"rate": "false_positve"}]), '"false_positive"'),
        (ConstrainedClassifier(l2=-1), "problem.l2"),
        (NeymanPearsonClassifier(5), "max_false_positive_rate is 5"),
        (NeymanPearsonClassifier(pos_label=2), "pos_label is 2"),
    ],
)
def test_bad_parameters_are_named(model, message):
    with pytest.raises(pmqs.InputError, match=message):
        model.fit(TUMOURS, IS_BENIGN)
