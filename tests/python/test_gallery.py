"""Each example of the gallery agrees with the independent answer that it prints."""

import runpy

import numpy as np
import pytest
from shown_output import assert_shown

# A finite problem stops at KKT residuals of 1e-5. The multipliers and the distances are of order 1
# in these examples, so ten times that bounds the error of the objective.
VIOLATION = 1e-5
GAP = 1e-4


@pytest.fixture
def solved(examples, capsys):
    """Runs an example, compares its output with the manual's, and gives its variables."""

    def run(name):
        found = runpy.run_path(str(examples / "gallery" / f"{name}.py"))
        assert found["result"].status == "converged"
        section = (examples.parent / "gallery.md").read_text().partition(f"{name}.py)")[2]
        assert_shown(section.split("```")[1].removeprefix("text\n"), capsys.readouterr().out)
        return found

    return run


def test_the_dominating_portfolio_is_that_of_the_linear_programme(solved):
    found = solved("dominance")
    earned = found["returns"] @ found["result"].x
    assert found["programme"].success
    assert earned.mean() == pytest.approx(-found["programme"].fun, abs=GAP)

    targets = found["targets"]
    for target in targets:
        allowed = np.maximum(target - targets, 0).mean()
        assert np.maximum(target - earned, 0).mean() <= allowed + VIOLATION


def test_the_chance_constraint_gives_the_closed_form(solved):
    found = solved("chance")
    holdings, exact, chance = found["result"].x, found["exact"], found["CHANCE"]
    assert found["true_chance"](exact) == pytest.approx(chance)

    # A stream stops within 1% at 95% confidence, and the smoothing costs about 0.3%.
    assert found["mean"] @ holdings == pytest.approx(found["mean"] @ exact, rel=0.02)
    # It meets a constraint to within a standard error, and pools at least 65,536 samples.
    assert found["true_chance"](holdings) <= chance + np.sqrt(chance * (1 - chance) / 65536)


def test_the_three_classes_have_the_losses_that_slsqp_finds(solved):
    found = solved("neyman_pearson")
    losses = found["losses"](found["result"].x)
    assert found["reference"].success
    assert losses[0] == pytest.approx(found["reference"].fun, abs=GAP)
    assert np.all(losses[1:] <= found["CAPS"][1:] + VIOLATION)


def test_the_policy_earns_as_much_as_the_best_occupation_measure(solved):
    found = solved("markov_decision")
    policy = found["result"].x.reshape(found["cost"].shape)
    assert policy.min() >= 0
    assert policy.sum(axis=1) == pytest.approx(1)

    # Follow the policy step by step, so that the check does not rest on the example's algebra.
    where = np.full(len(policy), 1 / len(policy))
    occupation = np.zeros_like(policy)
    for step in range(400):
        pairs = where[:, None] * policy
        occupation += found["DISCOUNT"] ** step * pairs
        where = np.tensordot(pairs, found["moves"])

    assert found["programme"].success
    assert np.sum(occupation * found["reward"]) == pytest.approx(-found["programme"].fun, abs=GAP)
    assert np.sum(occupation * found["cost"]) <= found["LIMIT"] + VIOLATION


def test_the_fair_regression_has_its_closed_form(solved):
    found = solved("fair_regression")
    assert found["result"].multipliers[0] > 0
    assert found["result"].x == pytest.approx(found["exact"], abs=GAP)


def test_the_recourse_costs_what_the_whole_programme_does(solved):
    found = solved("recourse")
    assert found["programme"].success
    assert found["result"].objective == pytest.approx(found["programme"].fun, rel=GAP)


def test_jax_gives_the_portfolio_that_slsqp_finds(solved):
    pytest.importorskip("jax")
    found = solved("jax_growth")
    assert found["reference"].success
    assert found["result"].objective == pytest.approx(found["reference"].fun, abs=GAP / 10)
    assert found["means"](found["result"].x, found["returns"])[1] <= VIOLATION
