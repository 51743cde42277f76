"""The key `l1`, against scikit-learn and Clarabel."""

import json
from pathlib import Path

import clarabel
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint
from sklearn.linear_model import Lasso, LogisticRegression
from sklearn.preprocessing import scale

import pmqs
from pmqs.sklearn import ConstrainedClassifier

N = 30


def regression(features=N, rows=80, seed=0):
    random = np.random.default_rng(seed)
    a = random.normal(size=(rows, features))
    y = a[:, :5] @ [1, -1, 0.5, 0.3, -0.2] + 0.3 * random.normal(size=rows)

    def oracle(x, batch):
        errors = a[batch] @ x - y[batch]
        return [np.mean(errors**2) / 2], [errors @ a[batch] / len(batch)]

    return a, y, pmqs.Problem(oracle, dimension=features, samples=rows)


def by_clarabel(a, y, weight, center, rows, upper):
    """With t >= |x - center|, under rows @ x <= upper."""
    same = np.eye(N)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    found = clarabel.DefaultSolver(
        sparse.csc_matrix(np.triu(sparse.block_diag([a.T @ a / len(y), 0 * same]).toarray())),
        np.r_[-y @ a / len(y), weight],
        sparse.csc_matrix(np.block([[same, -same], [-same, -same], [rows, 0 * rows]])),
        np.r_[center, -center, upper],
        [clarabel.NonnegativeConeT(2 * N + len(upper))],
        settings,
    ).solve()
    return np.array(found.x[:N])


@pytest.mark.parametrize("features", [N, 400])
def test_a_lasso_has_the_zeros_of_scikit_learn(features):
    a, y, problem = regression(features)
    result = pmqs.solve(problem=problem, l1={"weight": 0.1})
    best = Lasso(0.1, fit_intercept=False, tol=1e-12).fit(a, y).coef_
    assert result.status == "converged"
    assert list(result.x == 0) == list(best == 0)
    assert result.x == pytest.approx(best, abs=2e-4)
    loss = np.mean((a @ result.x - y) ** 2) / 2
    assert result.objective == pytest.approx(loss + 0.1 * abs(result.x).sum(), rel=1e-12)
    assert len(result.names) == features


@pytest.mark.parametrize("domain", ["box", "simplex", "polyhedron", "product"])
def test_weights_and_centres_on_a_domain_agree_with_clarabel(domain):
    a, y, problem = regression()
    random = np.random.default_rng(1)
    weight = random.uniform(0.02, 0.3, N) * (np.arange(N) % 7 > 0)
    center = random.uniform(-0.03, 0.08, N)
    same, steps, half = np.eye(N), np.diff(np.eye(N), axis=0)[:8], np.arange(N) < N // 2
    keys, rows, upper = {
        "box": ({"bounds": Bounds(-0.4, 0.06)}, [same, -same], [0.06] * N + [0.4] * N),
        "simplex": (
            {"projector": "simplex"},
            [-same, np.ones(N), -np.ones(N)],
            [0] * N + [1, -1],
        ),
        "polyhedron": ({"linear": LinearConstraint(steps, ub=0.1)}, [steps], [0.1] * 8),
        "product": (
            {
                "projector": {
                    "plugin": "product",
                    "blocks": [{"size": N // 2, "projector": "simplex"}, {"projector": "free"}],
                }
            },
            [-same[half], 1.0 * half, -1.0 * half],
            [0] * (N // 2) + [1, -1],
        ),
    }[domain]
    rows = np.vstack(rows)
    result = pmqs.solve(problem=problem, l1={"weight": weight, "center": center}, **keys)
    best = by_clarabel(a, y, weight, center, rows, upper)
    assert result.status == "converged"
    assert result.x == pytest.approx(best, abs=2e-4)
    assert (rows @ result.x <= np.array(upper) + 1e-12).all()
    assert list(result.x == center) == list(abs(best - center) < 1e-7)
    assert (result.x == center).sum() >= 3


def test_a_run_resumes_and_its_manifest_repeats_it(examples, command, solve_by_command):
    manifest = {
        "data": {"file": str(examples / "returns.csv")},
        "problem": {"plugin": "cvar_portfolio", "limit": 0.015},
        "l1": {"weight": 1e-5, "center": 0.1},
    }
    whole = solve_by_command(manifest)
    assert whole["status"] == "converged"
    assert pmqs.solve(whole["manifest"]).x.tolist() == whole["x"]
    command("run", "by_command.json", "--out", "parts", "--set", "stop.iterations=3")
    command("run", "by_command.json", "--out", "parts", "--resume")
    assert json.loads(Path("parts/result.json").read_text())["x"] == whole["x"]
    command("check", "by_command.json")


def test_the_classifier_leaves_its_intercept_free_as_scikit_learn_does():
    a, y, _ = regression(rows=1000)
    labels = y + np.random.default_rng(2).logistic(size=len(y)) > 1
    model = ConstrainedClassifier(l1=0.02, l2=0).fit(scale(a), labels)
    best = LogisticRegression(C=1 / 20, l1_ratio=1, solver="saga", tol=1e-10, max_iter=5000)
    best.fit(scale(a), labels)
    assert list(model.coef_[0] == 0) == list(best.coef_[0] == 0)
    assert model.coef_ == pytest.approx(best.coef_, abs=2e-3)
    assert model.intercept_ == pytest.approx(best.intercept_, abs=2e-3)


def test_a_sparse_classifier_meets_its_limit(applicants):
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(600, 20))).add_prefix("noise ")
    X, y = applicants.drop(columns="outcome").join(noise), applicants["outcome"]
    limit = {"rate": "demographic_parity", "by": "sex", "at_most": 0.2}
    model = ConstrainedClassifier([limit], l1=0.03).fit(X, y)
    assert np.ptp(pd.Series(model.predict(X) == "hired").groupby(X["sex"]).mean()) <= 0.2
    assert (model.coef_[0, -20:] == 0).sum() >= 17
    assert model.score(X, y) > 0.75


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"projector": {"plugin": "ball", "radius": 1}}, '"l1" needs an X0 of bounds.*"ball"'),
        ({"l1": {"weight": [1, 2]}}, '"l1.weight" has 2 entries; give one for each of the 30'),
        ({"l1": {"weight": -1}}, '"l1.weight" is -1, but must be'),
        ({"l1": {"center": 1}}, "weight"),
    ],
)
def test_what_cannot_work_is_refused_by_name(keys, message):
    with pytest.raises(pmqs.InputError, match=message):
        pmqs.solve(problem=regression()[2], **({"l1": {"weight": 1}} | keys))


def test_hessians_are_refused_with_the_term():
    with pytest.raises(pmqs.InputError, match=r'l1.*the hessian "exact" cannot work'):
        pmqs.solve(problem="qcnp", hessian="exact", l1={"weight": 1})
