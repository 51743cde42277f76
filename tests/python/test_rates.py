"""Precision, floors, and groups of several columns. Rates are recounted by scikit-learn."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import precision_recall_curve, precision_score, recall_score

import pmqs
from pmqs.sklearn import ConstrainedClassifier

PARITY = {"rate": "demographic_parity", "at_most": 0.05}


@pytest.fixture
def rows(applicants):
    return applicants.drop(columns="outcome"), (applicants.outcome == "hired").to_numpy()


def gap(predicted, groups):
    return np.ptp(pd.Series(predicted).groupby(groups).mean())


@pytest.mark.parametrize("level", [0.6, 0.85, 0.95])
def test_the_most_recall_at_a_precision_is_no_less_than_by_a_threshold(rows, level):
    features, hired = rows
    free = ConstrainedClassifier().fit(features, hired).decision_function(features)
    precisions, recalls, _ = precision_recall_curve(hired, free)
    limit = {"rate": "precision", "at_least": level}
    model = ConstrainedClassifier([limit], minimize="false_negative").fit(features, hired)
    predicted = model.predict(features)
    assert precision_score(hired, predicted) >= level
    assert recall_score(hired, predicted) >= recalls[precisions >= level].max()
    assert model.result_["model"]["limits"][0]["training"] == precision_score(hired, predicted)


@pytest.mark.filterwarnings("ignore::pmqs.RunWarning")
def test_no_positive_predictions_do_not_meet_a_floor_on_precision():
    features, labels = np.ones((40, 1)), np.arange(40) % 4 == 0
    with pytest.warns(UserWarning, match="precision is .*, below 0.9"):
        model = ConstrainedClassifier([{"rate": "precision", "at_least": 0.9}]).fit(
            features, labels
        )
    assert model.result_.status == "infeasible"
    assert not model.result_["model"]["limits"][0]["met"]


@pytest.mark.parametrize(
    ("rate", "level", "measure"),
    [
        ("recall", 0.95, recall_score),
        ("true_positive", 0.95, recall_score),
        ("positive", 0.7, lambda _, predicted: predicted.mean()),
        ("precision", 0.9, precision_score),
    ],
)
def test_a_floor_holds_in_each_group_and_is_not_overdone(rows, rate, level, measure):
    features, hired = rows
    model = ConstrainedClassifier([{"rate": rate, "at_least": level, "by": "sex"}])
    predicted = model.fit(features, hired).predict(features)
    found = [measure(hired[is_in], predicted[is_in]) for is_in in (features.sex == s for s in "FM")]
    assert level <= min(found) <= level + 0.03


def test_a_limit_may_call_the_other_class_positive(rows):
    features, hired = rows
    model = ConstrainedClassifier([{"rate": "recall", "class": False, "at_least": 0.97}])
    assert 0.97 <= recall_score(~hired, ~model.fit(features, hired).predict(features)) < 0.99


def test_false_positive_parity_leaves_the_true_positives_free(rows):
    features, hired = rows
    limit = {"rate": "false_positive_parity", "at_most": 0.02, "by": "sex"}
    model = ConstrainedClassifier([limit]).fit(features, hired)
    assert gap(model.predict(features)[~hired], features.sex[~hired].to_numpy()) <= 0.02
    assert [each["name"] for each in model.result_["model"]["limits"]] == [
        "false_positive gap by sex"
    ]


def test_a_list_of_columns_and_selectors_makes_their_combinations_the_groups(rows):
    features, hired = rows
    by = ["sex", {"column": "age", "at_least": 40}]
    model = ConstrainedClassifier([PARITY | {"by": by}]).fit(features, hired)
    assert gap(model.predict(features), [features.sex, features.age >= 40]) <= 0.05
    reported = {
        each["group"]: each["rows"] for each in model.result_["model"]["training"]["groups"]
    }
    assert reported["sex=F, age<40"] == ((features.sex == "F") & (features.age < 40)).sum()
    assert len(reported) == 5


def test_a_row_without_the_selected_value_is_in_neither_group(rows):
    features, hired = rows
    features = features.assign(age=features.age.mask(features.index < 100))
    model = ConstrainedClassifier([PARITY | {"by": {"column": "age", "at_least": 40}}])
    with pytest.warns(pmqs.RunWarning) as heard:
        model.fit(features, hired)
    assert any("missing in 100 rows" in str(each.message) for each in heard)
    assert sum(each["rows"] for each in model.result_["model"]["training"]["groups"][1:]) == 500


def test_groups_are_compared_within_each_value_and_not_across_them(rows, command):
    features, hired = rows
    model = ConstrainedClassifier([PARITY | {"by": "sex", "within": "city"}]).fit(features, hired)
    found = pd.Series(model.predict(features)).groupby([features.city, features.sex]).mean()
    gaps = found.groupby("city").agg(np.ptp)
    assert gaps.max() <= 0.05 < np.ptp(found)
    reported = {each["name"]: each["training"] for each in model.result_["model"]["limits"]}
    wanted = {f"positive gap by sex within city={city}": gap for city, gap in gaps.items()}
    assert reported == pytest.approx(wanted)

    model.save("model.json")
    features.assign(label=hired).to_csv("rows.csv", index=False)
    printed = command("predict", "model.json", "rows.csv").stderr
    assert f"within city=Lima ≤ 0.05  {gaps['Lima']:.4f}  yes" in printed


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"rate": "recall"}, 'one of "at_most" and "at_least"'),
        ({"rate": "demographic_parity", "by": "sex", "at_least": 0.8}, '"ratio_at_least"'),
        ({"rate": "recall", "at_least": 0.8, "within": "city"}, 'needs "by"'),
        (PARITY | {"by": ["sex", "cty"]}, 'no column "cty"'),
        (PARITY | {"by": "sex", "within": "sex"}, "no value with two groups"),
        (PARITY | {"by": {"column": "age", "at_least": 200}}, 'only the group "age<200"'),
        (PARITY | {"by": ["sex", 3]}, "a selector is like"),
        (PARITY | {"by": "sex", "margin": "wide"}, '"auto"'),
    ],
)
def test_an_ill_formed_limit_is_refused(rows, limit, message):
    with pytest.raises(pmqs.InputError, match=message):
        ConstrainedClassifier([limit]).fit(*rows)


def test_the_summary_and_the_report_begin_with_the_limits(applicants, command):
    applicants.replace({"sex": {"F": "<b>&F"}}).to_csv("rows.csv", index=False)
    manifest = {
        "data": {"file": "rows.csv", "positive": {"column": "outcome", "in": ["hired"]}},
        "problem": {"plugin": "classifier", "constraints": [PARITY | {"by": "sex"}]},
    }
    Path("run.json").write_text(json.dumps(manifest))
    summary = command("run", "run.json", "--out", "out").stdout
    assert "The limit is met on the training rows, with an accuracy of" in summary.splitlines()[0]
    places = [
        summary.index(part) for part in ("Limits", "limits cost", "stationarity", "from above")
    ]
    assert places == sorted(places)

    chart = Path("out/figures/positive-gap-by-sex-training.svg").read_text()
    assert "sex=&#60;b&#62;&#38;F" in chart
    assert "without limits" in chart
    assert ">income<" in Path("out/figures/coefficients.svg").read_text()
    assert "<b>" not in Path("out/report.html").read_text()


def test_the_summary_names_the_groups_that_min_rows_exempts(examples, command):
    def summary(rows):
        limit = {"rate": "demographic_parity", "by": "home", "at_most": 0.2, "min_rows": rows}
        setting = f"problem.constraints={json.dumps([limit])}"
        return command("run", examples / "loans.json", "--set", setting, "--force").stdout

    assert "exempt" not in summary(100)
    first, *rest = summary(2000).splitlines()
    assert first.endswith("Some groups are exempt.")
    assert any("exempt from a limit: home=family." in line for line in rest)


def test_predict_warns_of_a_limit_that_its_file_is_too_small_for(examples, command):
    setting = "problem.constraints.0.min_rows=500"
    command("run", examples / "loans.json", "--set", setting, "--out", "out")
    Path("few.csv").write_text("\n".join((examples / "loans.csv").read_text().splitlines()[:300]))
    complaint = 'too few groups have the 500 rows of "min_rows"'
    assert complaint in command("predict", "out/model.json", "few.csv").stderr
    assert complaint not in command("predict", "out/model.json", examples / "loans.csv").stderr


def test_the_first_line_says_that_a_budget_cut_the_run_short(examples, command):
    summary = command("run", examples / "loans.json", "--set", "stop.passes=3").stdout
    assert summary.splitlines()[0].endswith("on the training rows. Reached the limit of 3 passes.")
