"""pmqs.check on right problems and on wrong ones."""

import numpy as np
import pytest

import pmqs

ROWS = np.random.default_rng(0).normal(size=(50, 3))


def squares(x, rows, slope=2.0, mean=np.mean):
    margins = ROWS[rows] @ x
    gradients = [2 * x, slope * mean(margins * ROWS[rows].T, axis=1)]
    return [x @ x, mean(margins**2) - 1], gradients


def problem_of(function):
    return pmqs.Problem(function, dimension=3, samples=50, constraints=["size"])


def test_a_right_problem_passes():
    findings = pmqs.check(problem_of(squares))
    assert findings
    assert "gradients" in str(findings)


@pytest.mark.parametrize(
    ("fault", "words"), [({"slope": 1.9}, 'gradients.*"size"'), ({"mean": np.sum}, "weighted sums")]
)
def test_a_wrong_problem_is_named_in_a_warning(fault, words):
    with pytest.warns(pmqs.RunWarning, match=f"FAIL +{words}"):
        assert not pmqs.check(problem_of(lambda x, rows: squares(x, rows, **fault)))


def test_it_keeps_to_the_bounds_and_passes_on_an_exception():
    def logarithms(x, _rows):
        assert x.min() > 0
        return [np.log(x).sum(), 0], [1 / x, 0 * x]

    assert pmqs.check(problem_of(logarithms), bounds=[(0.5, None)] * 3, start=1)
    with pytest.raises(AssertionError):
        pmqs.check(problem_of(logarithms))
