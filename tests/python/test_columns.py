"""Columns of identifiers, and many columns with the same fault."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pmqs
from pmqs.sklearn import ConstrainedClassifier


def with_names(applicants, count):
    return applicants.assign(customer=[f"c{row % count}" for row in applicants.index])


@pytest.mark.parametrize("count", [600, 570])
def test_a_classifier_leaves_an_identifier_out(applicants, count):
    plain, hired = applicants.drop(columns="outcome"), applicants.outcome
    named = with_names(plain, count)
    with pytest.warns(pmqs.RunWarning, match=r'"customer" looks like an identifier.*not a feature'):
        model = ConstrainedClassifier().fit(named, hired)
    expected = ConstrainedClassifier().fit(plain, hired)
    assert_array_equal(model.coef_[0], [*expected.coef_[0], 0])
    strangers = named.assign(customer="new")
    assert_array_equal(model.decision_function(strangers), expected.decision_function(plain))


@pytest.mark.filterwarnings("ignore:.*if it is one, list it in data.drop")
@pytest.mark.parametrize(("count", "keys"), [(200, {}), (400, {}), (600, {"identifiers": "keep"})])
def test_levels_that_repeat_or_are_asked_for_stay(applicants, count, keys):
    data = {"table": with_names(applicants, count), "label": "outcome", **keys}
    result = pmqs.solve(data=data, problem="classifier", stop={"iterations": 5})
    assert sum(name.startswith("customer=") for name in result.names) == count


@pytest.mark.filterwarnings("ignore:.*looks like an identifier")
def test_a_run_resumes_with_the_identifiers_that_it_began_with(applicants):
    data = {"table": with_names(applicants, 600), "label": "outcome"}
    kept = data | {"identifiers": "keep"}
    pmqs.solve(data=kept, problem="classifier", stop={"iterations": 3}, out="out")
    resumed = pmqs.solve(
        data=data, problem="classifier", stop={"iterations": 6}, out="out", resume=True
    )
    assert_array_equal(
        resumed.x, pmqs.solve(data=kept, problem="classifier", stop={"iterations": 6}).x
    )


def test_warnings_of_one_kind_stop_after_ten(applicants, command):
    gappy = {f"gappy {k}": applicants.income.mask(applicants.index == k) + k for k in range(30)}
    applicants.assign(**gappy, empty=np.nan).to_csv("rows.csv", index=False)
    manifest = {"data": {"file": "rows.csv", "label": "outcome"}, "problem": "classifier"}
    Path("run.json").write_text(json.dumps(manifest))

    def check(text):
        assert text.count("replaced by the mean") == 10
        assert text.count("further warnings of this kind are left out") == 1
        assert '"empty" has no values' in text

    check(command("run", "run.json").stderr)
    assert command("run", "run.json", "-v").stderr.count("replaced by the mean") == 30
    for _ in range(2):
        with pytest.warns(pmqs.RunWarning) as warned:
            pmqs.solve("run.json")
        check("\n".join(str(each.message) for each in warned))
