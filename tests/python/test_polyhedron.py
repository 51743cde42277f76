"""Linear rows as X0, against Clarabel and against closed forms."""

import clarabel
import numpy as np
import pytest
import scipy.io
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

import pmqs


def distance_to(target, weights=1.0):
    def oracle(x, _):
        return [(weights * (x - target) ** 2).sum() / 2], [weights * (x - target)]

    return pmqs.Problem(oracle, dimension=len(target), samples=1)


def random_polyhedron(rng, size):
    """It has repeated and dependent rows, fixed variables, and many sides through one point."""
    rows = sparse.random_array(
        (size, size), density=4 / size, rng=rng, data_sampler=rng.normal
    ).tocsr()
    rows = sparse.vstack([rows, rows[: size // 3], rows[[0]] + rows[[1]]]).tocsr()
    inside = rng.normal(size=size)

    def sides(values):
        gaps = rng.choice([0, 0.3, 1, np.inf], size=(2, len(values)))
        return values - gaps[0], values + gaps[1]

    return rows, sides(rows @ inside), sides(inside)


def by_clarabel(target, weights, rows, row_ends, ends):
    matrix = sparse.vstack([rows, sparse.eye_array(len(target))]).tocsr()
    lower, upper = np.c_[row_ends, ends]
    equal = lower == upper
    above, below = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    found = clarabel.DefaultSolver(
        sparse.diags_array(weights).tocsc(),
        -weights * target,
        sparse.vstack([matrix[equal], -matrix[above], matrix[below]]).tocsc(),
        np.r_[lower[equal], -lower[above], upper[below]],
        [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(above.sum() + below.sum())],
        settings,
    ).solve()
    assert found.status == clarabel.SolverStatus.Solved
    return found.obj_val + weights @ target**2 / 2


@pytest.mark.parametrize("seed", range(24))
def test_degenerate_and_badly_scaled_rows_give_clarabels_optimum(seed):
    rng = np.random.default_rng(seed)
    size = (6, 30, 80)[seed % 3]
    rows, row_ends, ends = random_polyhedron(rng, size)
    target, weights = 3 * rng.normal(size=size), 10 ** rng.uniform(-1, 1, size)
    units = 10 ** (seed % 2 * rng.uniform(-5, 5, rows.shape[0]))
    scaled = LinearConstraint(sparse.diags_array(units) @ rows, *(units * row_ends))
    result = pmqs.solve(problem=distance_to(target, weights), bounds=Bounds(*ends), linear=scaled)
    assert result.status == "converged"
    assert result.objective == pytest.approx(
        by_clarabel(target, weights, rows, row_ends, ends), rel=1e-5
    )
    assert np.all((rows @ result.x >= row_ends[0] - 1e-9) & (rows @ result.x <= row_ends[1] + 1e-9))
    assert np.all((result.x >= ends[0]) & (result.x <= ends[1]))


@pytest.mark.parametrize("solver", ["interior_point", "dual_newton", "apg"])
def test_each_solver_finds_the_rows_multipliers_from_a_start_outside(solver):
    rows = LinearConstraint([[2, 2, 0], [0, 0, 1], [1, 0, 1]], [-np.inf, 4, -9], [2, np.inf, 9])
    result = pmqs.solve(
        problem=distance_to(np.array([2.0, 1, 1])), linear=rows, start=50, solver=solver
    )
    np.testing.assert_allclose(result.x, [1, 0, 4], atol=1e-5)
    np.testing.assert_allclose(result["row_multipliers"], [0.5, -3, 0], atol=1e-5)


def test_rows_that_fill_the_factor_give_the_least_squares_projection():
    rng = np.random.default_rng(0)
    rows = sparse.random_array((400, 900), density=0.006, rng=rng, data_sampler=rng.normal)
    target = rng.normal(size=900)
    result = pmqs.solve(problem=distance_to(target), linear=LinearConstraint(rows, 0, 0))
    normal = np.linalg.lstsq(rows.toarray(), rows @ target)[0]
    np.testing.assert_allclose(result.x, target - normal, atol=1e-5)


def test_rows_that_conflict_are_named():
    rows = LinearConstraint([[1, 1, 0], [0, 0, 1], [1, 1, 0]], [2, 0, -np.inf], [np.inf, 1, 1])
    with pytest.raises(pmqs.InputError, match="rows 1, 3 "):
        pmqs.solve(problem=distance_to(np.zeros(3)), linear=rows)


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@pytest.mark.parametrize("corner", [1.0, 3.0])
def test_a_file_that_scipy_wrote_is_read(tmp_path, form, corner):
    matrix = np.array([[2, 1], [corner, -1]])
    scipy.io.mmwrite(tmp_path / "rows.mtx", form(matrix))
    projector = {
        "plugin": "polyhedron",
        "matrix": str(tmp_path / "rows.mtx"),
        "row_lower": 1,
        "row_upper": 1,
    }
    result = pmqs.solve(problem=distance_to(np.zeros(2)), projector=projector)
    np.testing.assert_allclose(result.x, np.linalg.solve(matrix, [1, 1]), atol=1e-9)


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("2 3 1\n1 1 1\n", "line 2: the matrix has 3 columns"),
        ("2 2 2\n1 1 1\n3 1 1\n", "line 4: the row must be a whole number from 1 to 2"),
        ("2 2 1\n% a remark\n1 1 nan\n", "line 4: expected a row, a column and a finite number"),
        ("2 2 2\n1 1 1\n", "line 4: the file ends"),
        ("2 2 1\n1 1 1\n2 2 1\n", "line 4: there are more entries"),
    ],
)
def test_a_bad_matrix_file_is_refused_with_its_line(tmp_path, body, complaint):
    file = tmp_path / "rows.mtx"
    file.write_text("%%MatrixMarket matrix coordinate real general\n" + body)
    with pytest.raises(pmqs.InputError, match=f"rows.mtx, {complaint}"):
        pmqs.solve(
            problem=distance_to(np.zeros(2)),
            projector={"plugin": "polyhedron", "matrix": str(file)},
        )
