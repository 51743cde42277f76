"""Predictions that were made elsewhere."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pmqs

PARITY = {"rate": "demographic_parity", "by": "sex", "at_most": 0.1}
CAP = {"rate": "false_positive", "at_most": 0.6}


@pytest.fixture
def decided(applicants):
    return applicants.assign(decision=np.where(applicants.income > 0.6, "hired", "refused"))


def by_command(command, table, *more, limits=(PARITY, CAP), status=0):
    table.to_csv("decided.csv", index=False)
    data = {"file": "decided.csv", "positive": {"column": "outcome", "in": ["hired"]}}
    problem = {"plugin": "classifier", "constraints": limits}
    Path("audit.json").write_text(json.dumps({"data": data, "problem": problem}))
    return command("audit", "audit.json", "--prediction", "decision", *more, status=status)


def test_an_audit_counts_the_rates_and_bounds_them(decided, command):
    found = pmqs.audit(
        decided.outcome,
        decided.decision,
        [PARITY, CAP],
        sensitive_features=decided[["sex", "city"]],
        pos_label="hired",
    )
    gap, cap = found["limits"]
    hired = decided.decision == "hired"
    assert gap["value"] == pytest.approx(np.ptp(hired.groupby(decided.sex).mean()))
    assert (gap["met"], gap["verdict"], cap["verdict"]) == (False, "not certified", "certified")
    errors = hired[decided.outcome == "refused"]
    assert cap["bound"] == pytest.approx(stats.beta.ppf(0.975, errors.sum() + 1, (~errors).sum()))

    for column in (decided.decision, hired.astype(int)):
        printed = by_command(command, decided.assign(decision=column), "--out", "out").stdout
        assert printed.startswith(str(found))
        assert json.loads(Path("out/audit.json").read_text()) == found
    page = Path("out/report.html").read_text()
    assert "<h1>Audit of decision in decided.csv</h1>" in page
    assert '<p class="failed">Of 2 limits, 1 is met' in page
    assert page.count('<tr class="failed">') == 1


def test_weights_and_several_classes():
    random = np.random.default_rng(0)
    y, weights = random.integers(3, size=900), random.uniform(size=900)
    predicted = np.where(random.random(900) < 0.8, y, 0)
    limit = {"rate": "recall", "class": 2, "at_least": 0.6}
    (entry,) = pmqs.audit(y, predicted, [limit], sample_weight=weights)["limits"]
    assert entry["value"] == pytest.approx(
        np.average(predicted[y == 2] == 2, weights=weights[y == 2])
    )
    assert 0.6 < entry["bound"] < entry["value"]


def test_predictions_that_seem_turned_round_get_a_warning(decided):
    with pytest.warns(pmqs.RunWarning, match="worse than chance"):
        pmqs.audit(decided.outcome == "hired", decided.decision == "refused", [CAP])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"decision": lambda table: table.income}, "turn scores into decisions"),
        ({"decision": lambda table: table.decision.mask(table.index == 3)}, "which is no class"),
        ({"sex": "F"}, "too few groups"),
    ],
)
def test_what_cannot_be_audited_is_refused(decided, command, change, message):
    assert message in by_command(command, decided.assign(**change), status=2).stderr


def test_an_audit_does_not_replace_a_run(decided, command):
    Path("run").mkdir()
    Path("run/result.json").write_text("{}")
    assert "holds a run" in by_command(command, decided, "--out", "run", status=2).stderr


def test_a_group_stays_text_in_the_report(decided):
    groups = pd.Series(np.where(decided.sex == "F", '"><script>', "M"), name="sex")
    pmqs.audit(decided.outcome, decided.decision, [PARITY], sensitive_features=groups, out="out")
    assert "<script>" not in Path("out/report.html").read_text()
