"""Models that a plugin scores."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pmqs


@pytest.fixture
def plugins():
    """A copy of the tests' plugins, from the build tree that holds the package."""
    built = Path(pmqs.__file__).parents[2] / "tests" / "plugins"
    if not (built / "conic_scorer.so").exists():
        pytest.skip("the tests' plugins are not built")
    Path("plugins").mkdir()
    for file in [*built.glob("conic*.so"), *built.glob("conic*.json")]:
        shutil.copy(file, "plugins")
    return Path("plugins")


def test_a_plugins_own_model_is_certified_pickled_and_applied(plugins, command, monkeypatch):
    rows = pd.DataFrame(np.random.default_rng(2).normal(size=(600, 2)), columns=["a", "b"])
    result = pmqs.solve(
        problem="conic",
        plugin_path=str(plugins),
        data={"table": rows, "positive": {"column": "label", "in": [1]}},
        labels=(rows.a**2 + rows.b**2 < 1.4).astype(int),
        out="out",
    )
    assert result["model"]["limits"][0]["verdict"] == "certified"
    assert result["model"]["held_out"]["accuracy"] > 0.9

    features = np.column_stack([rows, np.ones(len(rows))])
    linear = features @ result.x[:3]
    expected = np.column_stack([linear + features**2 @ result.x[3:], linear])
    loaded = pickle.loads(pickle.dumps(result))
    np.testing.assert_allclose(loaded.scores(rows[["b", "a"]]), expected, atol=1e-12)

    plugins.rename("moved")
    with (
        pytest.warns(pmqs.RunWarning, match="cannot search"),
        pytest.raises(pmqs.InputError, match=r'"conic_scorer".*PMQS_PLUGIN_PATH'),
    ):
        loaded.scores(rows)

    monkeypatch.setenv("PMQS_PLUGIN_PATH", "moved")
    rows.to_csv("rows.csv", index=False)
    command("predict", "out/model.json", "rows.csv", "--out", "scores.csv")
    np.testing.assert_allclose(
        pd.read_csv("scores.csv")[["score", "score_2"]], expected, atol=1e-12
    )


def test_a_result_scores_by_the_built_in_scorer_or_says_that_it_has_no_model():
    rows = np.random.default_rng(3).normal(size=(80, 3))
    data = {"table": rows, "positive": {"column": "label", "in": [1]}}
    result = pmqs.solve(
        problem={"plugin": "neyman_pearson", "level": 0.3},
        data=data,
        labels=(rows[:, 0] > 0).astype(int),
    )
    np.testing.assert_allclose(result.scores(rows), rows @ result.x, atol=1e-12)
    with pytest.raises(pmqs.InputError, match="no model"):
        pmqs.solve(problem="newsvendor", stop={"iterations": 1}).scores(rows)
