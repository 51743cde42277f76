"""Small groups, missing groups and rare positives. Every rate is counted from the predictions."""

import io
import itertools
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_curve

import pmqs
from pmqs.sklearn import ConstrainedClassifier, NeymanPearsonClassifier

PARITY = {"rate": "demographic_parity", "at_most": 0.04}
quiet = pytest.mark.filterwarnings("ignore::pmqs.RunWarning")


def rates(predicted, groups):
    return pd.Series(predicted, dtype=float).groupby(np.asarray(groups)).mean()


def towns(seed, sizes=(400, 250, 9, 5), offset=0.0):
    """Towns of these sizes, which differ in their incomes."""
    random = np.random.default_rng(seed)
    town = np.repeat(np.arange(len(sizes)), sizes)
    income = random.normal(size=len(town)) + 0.6 * (town % 2)
    labels = income + offset + 0.7 * random.logistic(size=len(town)) > 0.3
    labels[np.cumsum(sizes) - 1], labels[np.cumsum(sizes) - 2] = True, False
    frame = pd.DataFrame({"income": income, "noise": random.normal(size=len(town))})
    return frame.assign(town=[f"t{k}" for k in town]), labels.astype(int)


@quiet
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("offset", [0, -2])
@pytest.mark.parametrize("is_feature", [True, False])
@pytest.mark.parametrize(
    "limit",
    [
        PARITY,
        {"rate": "demographic_parity", "ratio_at_least": 0.9},
        {"rate": "equalized_odds", "at_most": 0.04},
    ],
)
def test_small_groups_never_give_a_model_worse_than_a_constant(limit, is_feature, offset, seed):
    frame, labels = towns(seed, offset=offset)
    features = frame if is_feature else frame.drop(columns="town")
    model = ConstrainedClassifier([limit]).fit(features, labels, sensitive_features=frame.town)
    predicted = model.predict(features)
    odds = limit["rate"] == "equalized_odds"
    for rows in [labels == 0, labels == 1] if odds else [labels >= 0]:
        found = rates(predicted[rows], frame.town[rows])
        assert np.ptp(found) <= limit.get("at_most", 1)
        assert found.max() == 0 or found.min() / found.max() >= limit.get("ratio_at_least", 0)
    assert np.mean(predicted == labels) >= max(np.mean(labels == 0), np.mean(labels == 1))
    assert model.result_.status in {"converged", "budget"}
    assert model.result_.violation <= 1e-4


@quiet
@pytest.mark.parametrize("form", ["text", "dummies", "number"])
def test_the_search_is_near_the_best_thresholds_by_group(form):
    frame, labels = towns(3, sizes=(120, 7) if form == "number" else (70, 50, 7))
    features = frame[["income", "town"]]
    if form != "text":
        features = pd.get_dummies(features, drop_first=form == "number", dtype=float)
    model = ConstrainedClassifier([PARITY], stop={"iterations": 3})  # leaves all to the search
    with pytest.warns(ConvergenceWarning, match="search on the real rates"):
        model.fit(features, labels, sensitive_features=frame.town)

    def choices(town):
        """The rate and the errors of each threshold on the income."""
        ranked = labels[town.sort_values("income", ascending=False).index]
        return [
            (k / len(town), np.sum(1 - ranked[:k]) + np.sum(ranked[k:]))
            for k in range(len(town) + 1)
        ]

    fewest = min(
        sum(errors for _, errors in chosen)
        for chosen in itertools.product(*(choices(town) for _, town in frame.groupby("town")))
        if max(chosen)[0] - min(chosen)[0] <= PARITY["at_most"]
    )
    assert fewest <= np.sum(model.predict(features) != labels) <= fewest + np.sqrt(fewest)


def test_a_mistyped_group_is_named_and_min_rows_leaves_it_out(applicants):
    features, labels = applicants[["income", "age"]], applicants.outcome
    groups = applicants.sex.mask(applicants.index == 3, "Fe")
    with pytest.warns(pmqs.RunWarning) as warned:
        strict = ConstrainedClassifier([PARITY]).fit(features, labels, sensitive_features=groups)
    assert "=Fe (1 row). One row moves" in str(warned[0].message)
    assert '"min_rows": 25' in str(warned[0].message)
    assert "=Fe (1 row)" in strict.result_.message
    assert np.ptp(rates(strict.predict(features) == "hired", groups)) <= 0.04

    model = ConstrainedClassifier([PARITY | {"min_rows": 25}])
    model.fit(features, labels, sensitive_features=groups)
    found = rates(model.predict(features) == "hired", groups)
    report = model.result_["model"]
    assert report["limits"][0]["training"] == pytest.approx(abs(found.F - found.M))
    assert abs(found.F - found.M) <= 0.04
    assert "sensitive_features=Fe" in [each["group"] for each in report["training"]["groups"]]
    assert model.score(features, labels) > strict.score(features, labels)


@quiet
def test_the_group_that_forces_a_constant_model_is_named():
    # The lone row lies in the middle, so no threshold but an outer one keeps the others beside it.
    income = np.r_[np.linspace(-2, 2, 60), 0.0][:, None]
    groups = ["many"] * 60 + ["lone"]
    model = ConstrainedClassifier([PARITY | {"at_most": 0.01}])
    model.fit(income, income[:, 0] > 0.5, sensitive_features=groups)
    assert not model.predict(income).any()
    assert "constant" in model.result_.message
    assert "=lone (1 row)" in model.result_.message


def test_min_rows_counts_the_rows_of_each_rate(command):
    frame, labels = towns(4, sizes=(300, 200, 60))
    labels[frame.town == "t2"] = 0
    odds = {"rate": "equalized_odds", "at_most": 0.1, "by": "town"}
    with pytest.raises(pmqs.InputError, match=r"t2, which has no positive rows.*min_rows"):
        ConstrainedClassifier([odds]).fit(frame, labels)
    with pytest.raises(pmqs.InputError, match=r"min_rows.*leaves no two groups"):
        ConstrainedClassifier([odds | {"min_rows": 500}]).fit(frame, labels)

    model = ConstrainedClassifier([odds | {"min_rows": 20}]).fit(frame, labels)
    predicted = model.predict(frame)
    gaps = [np.ptp(rates(predicted[labels == k], frame.town[labels == k])) for k in (1, 0)]
    assert max(gaps) <= 0.1
    assert [each["training"] for each in model.result_["model"]["limits"]] == pytest.approx(gaps)
    model.save("model.json")
    frame.assign(label=labels).to_csv("rows.csv", index=False)
    assert f"{gaps[0]:.4f}" in command("predict", "model.json", "rows.csv").stderr


@pytest.mark.parametrize(
    "form",
    [
        lambda sex: sex.astype(object).where(sex.notna(), None),
        lambda sex: sex.astype(object).where(sex.notna(), pd.NA).tolist(),
        lambda sex: sex.astype("category"),
        lambda sex: sex.fillna(""),
        lambda sex: np.array(sex.tolist()),
        lambda sex: sex.map({"F": 0.0, "M": 1.0}).to_numpy(np.float32),
        lambda sex: sex.map({"F": False, "M": True}).astype("boolean"),
        lambda sex: pd.DataFrame({"sex": sex, "planet": "Earth"}),
    ],
)
def test_a_row_whose_group_is_missing_is_in_no_group(applicants, form):
    features, labels = applicants[["income", "age"]], applicants.outcome
    sex = applicants.sex.mask(applicants.index < 3)
    model = ConstrainedClassifier([PARITY])
    with pytest.warns(pmqs.RunWarning, match="is missing in 3 rows"):
        model.fit(features, labels, sensitive_features=form(sex))
    gap = np.ptp(rates(model.predict(features)[3:] == "hired", sex[3:]))
    report = model.result_["model"]
    assert 0.02 < gap <= 0.04
    assert report["limits"][0]["training"] == pytest.approx(gap)
    assert report["training"]["rows"] == 600
    assert sum(each["rows"] for each in report["training"]["groups"][1:]) == 597


@pytest.mark.parametrize("names", [{"F": "F", "M": "M"}, {"F": 1, "M": 2}])
def test_missing_groups_in_a_file_count_in_no_rate_or_certificate(applicants, command, names):
    sex = applicants.sex.map(names).astype(object)
    sex[:30] = ["", "NA", "NaN"] * 10
    applicants.assign(sex=sex).to_csv("rows.csv", index=False)
    data = {"file": "rows.csv", "positive": {"column": "outcome", "in": ["hired"]}, "drop": ["sex"]}
    limit = {"rate": "false_positive", "at_most": 0.2, "by": "sex"}
    problem = {"plugin": "classifier", "constraints": [limit], "holdout": 0.4}
    Path("run.json").write_text(json.dumps({"data": data, "problem": problem}))
    assert "in no group" in command("run", "run.json", "--out", "out").stderr
    limits = json.loads(Path("out/result.json").read_text())["model"]["limits"]
    assert [each["name"] for each in limits] == [
        f"false_positive of sex={k}" for k in names.values()
    ]
    printed = pd.read_csv(io.StringIO(command("predict", "out/model.json", "rows.csv").stdout))
    assert len(printed) == len(applicants)


@quiet
@pytest.mark.parametrize(("share", "cap"), [(0.02, 0.05), (0.01, 0.002), (0.5, 0.3), (0.9, 0.1)])
@pytest.mark.parametrize("heavy_tails", [False, True])
def test_neyman_pearson_misses_no_more_than_a_threshold(share, cap, heavy_tails):
    random = np.random.default_rng(7)
    labels = random.random(4000) < share
    noise = random.standard_t(2, (4000, 4)) if heavy_tails else random.normal(size=(4000, 4))
    features = noise + 0.6 * labels[:, None]
    predicted = NeymanPearsonClassifier(cap).fit(features, labels).predict(features)
    scores = LogisticRegression().fit(features, labels).decision_function(features)
    false, true, _ = roc_curve(labels, scores, drop_intermediate=False)
    assert predicted[~labels].mean() <= cap
    assert predicted[labels].mean() >= true[false <= cap].max()


def test_the_fewest_false_positives_mirror_the_fewest_misses():
    features = np.linspace(0, 1, 400)[:, None]
    labels = np.random.default_rng(2).random(400) < features[:, 0]
    limit = {"rate": "false_negative", "at_most": 0.3}
    model = ConstrainedClassifier([limit], minimize="false_positive").fit(features, labels)
    lowest_kept = np.flatnonzero(labels)[int(0.3 * labels.sum())]
    assert np.sum(model.predict(features) & ~labels) == np.sum(~labels[lowest_kept:])


def test_minimize_needs_a_limit(applicants):
    with pytest.raises(pmqs.InputError, match=r"minimize.*needs a limit"):
        ConstrainedClassifier(minimize="false_negative").fit(applicants[["age"]], applicants.sex)


@quiet
def test_a_constant_model_that_only_minimize_asks_for_blames_no_group(applicants):
    model = ConstrainedClassifier([PARITY], minimize="false_negative")
    model.fit(applicants[["income"]], applicants.outcome, sensitive_features=applicants.sex)
    assert "No limit holds back the other kind of error" in model.result_.message


def test_an_estimator_pickled_without_minimize_fits_as_it_did(applicants):
    features, labels = applicants[["income", "age"]], applicants.outcome
    model = NeymanPearsonClassifier(0.4, minimize="loss").fit(features, labels)
    expected = model.decision_function(features)
    del model.minimize
    loaded = pickle.loads(pickle.dumps(model))
    assert loaded.get_params()["minimize"] == "loss"
    assert_array_equal(loaded.fit(features, labels).decision_function(features), expected)


def test_a_run_that_is_cut_short_does_not_blame_its_limits(applicants):
    limits = [{"rate": "demographic_parity", "by": "sex", "at_most": 0.01}]
    applicants = applicants.assign(outcome=applicants.index % 10 == 0)
    with pytest.warns(pmqs.RunWarning, match="one class only.* Training was cut short"):
        result = pmqs.solve(
            data={"table": applicants, "label": "outcome"},
            problem={"plugin": "classifier", "constraints": limits},
            stop={"passes": 2},
        )
    assert "since training was cut short" in result.message
    for blame in "too tight", "hardest", "No model was found", "too small":
        assert blame not in str(result)


@quiet
def test_limits_that_a_short_run_breaks_may_yet_be_met(applicants):
    limits = [{"rate": "precision", "at_least": 0.9}, {"rate": "recall", "at_least": 0.5}]
    manifest = {
        "data": {"table": applicants, "positive": {"column": "outcome", "in": ["hired"]}},
        "problem": {"plugin": "classifier", "constraints": limits},
    }
    short, whole = pmqs.solve(manifest, stop={"passes": 0.01}), pmqs.solve(manifest)
    assert (short.status, whole.status) == ("infeasible", "converged")
    assert "may yet be met" in short.message


@quiet
def test_min_rows_does_not_count_rows_of_weight_zero():
    frame, labels = towns(0, sizes=(200, 150, 60))
    small = frame.town == frame.town.value_counts().idxmin()
    weights = np.where(small & (small.cumsum() > 20), 0, 3)
    for least, groups in (20, 3), (21, 2):
        limit = {"rate": "positive", "by": "town", "at_most": 0.9, "min_rows": least}
        model = ConstrainedClassifier([limit]).fit(frame, labels, weights)
        assert len(model.result_.constraint_names) == groups
        assert len(model.result_["model"]["limits"]) == groups


def test_a_problem_that_is_too_large_is_refused_before_any_warning():
    rows = np.arange(3000)
    table = pd.DataFrame({"label": rows % 900, "shop": (rows // 7).astype(str)})
    limits = [{"rate": "positive", "by": "shop", "at_most": 0.01}]
    with pytest.raises(pmqs.InputError, match=r"constraints\[0\].* too large.* 268435456"):
        pmqs.solve(
            data={"table": table, "label": "label", "text_columns": ["shop"]},
            problem={"plugin": "classifier", "constraints": limits},
        )
