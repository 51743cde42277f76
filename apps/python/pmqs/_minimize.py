"""pmqs as a method of `scipy.optimize.minimize`."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmqs._bounds import Array, ends_of
from pmqs._native.host import InputError
from pmqs._problem import Problem
from pmqs._solve import Callback, solve
from pmqs._warnings import warn

_STEP = float(np.finfo(np.float64).eps ** (1 / 3))
_STATUS = {"converged": 0, "budget": 1, "infeasible": 2, "diverged": 3, "failed": 4}
_STOPPED_BY_CALLBACK = 99  # as in SciPy
_REMEMBERED_POINTS = 256


@dataclass
class _Function:
    """A function with one value or more, and its Jacobian."""

    name: str
    values: Callable[..., Any]
    jacobian: Any  # a function; True if `values` returns both; anything else for differences
    args: tuple[Any, ...] = ()
    calls: int = 0

    def __call__(self, x: Array) -> Array:
        return self._both(x)[0]

    def linearised(self, x: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
        values, slopes = self._both(x)
        if callable(self.jacobian):
            slopes = self.jacobian(x.copy(), *self.args)
        elif slopes is None:
            columns = [self._difference(x, j, values, lower[j], upper[j]) for j in range(len(x))]
            slopes = np.column_stack(columns)
        slopes = np.asarray(slopes.toarray() if hasattr(slopes, "toarray") else slopes, np.float64)
        shape = (len(values), len(x))
        if slopes.shape != shape and (slopes.size != len(x) * len(values) or min(shape) > 1):
            raise InputError(
                f"the Jacobian of {self.name} has the shape {slopes.shape}; return one of the "
                f"shape {shape}, with a row for each value"
            )
        return values, slopes.reshape(shape)

    def _both(self, x: Array) -> tuple[Array, Any]:
        self.calls += 1
        returned = self.values(x.copy(), *self.args)
        values, slopes = returned if self.jacobian is True else (returned, None)
        return np.asarray(values, np.float64).ravel(), slopes

    def _difference(self, x: Array, j: int, here: Array, lower: float, upper: float) -> Array:
        """Of second order, since the default tolerance needs those digits. It keeps the bounds."""

        def rise(step: float) -> Array:
            moved = x.copy()
            moved[j] = np.clip(x[j] + step, lower, upper)
            return self(moved) - here

        below, above = x[j] - lower, upper - x[j]
        step = min(_STEP * max(abs(x[j]), 1), max(below, above) / 2)
        if step == 0:
            return np.zeros_like(here)
        if min(below, above) >= step:
            return np.asarray((rise(step) - rise(-step)) / (2 * step))
        step = step if above > below else -step
        return np.asarray((4 * rise(step) - rise(2 * step)) / (2 * step))


def _constraint_of(given: Any, name: str) -> tuple[_Function, Any, Any]:
    """The function, and its lower and upper bounds."""
    if isinstance(given, Mapping):
        kind = str(given.get("type")).lower()
        if kind not in ("eq", "ineq") or not callable(given.get("fun")):
            raise InputError(f'{name} needs a function as "fun", and the "type" "eq" or "ineq"')
        function = _Function(name, given["fun"], given.get("jac"), tuple(given.get("args", ())))
        return function, 0, 0 if kind == "eq" else np.inf
    if np.any(getattr(given, "keep_feasible", False)):
        warn(f"{name} asks for keep_feasible, but only the bounds hold at every step")
    if hasattr(given, "A"):
        return _Function(name, lambda x: given.A @ x, lambda _: given.A), given.lb, given.ub
    if hasattr(given, "fun"):
        return _Function(name, given.fun, given.jac), given.lb, given.ub
    raise InputError(
        f"{name} is {type(given).__name__}; give a dict, a LinearConstraint or a "
        "NonlinearConstraint"
    )


class _Functions:
    """The objective and SciPy's constraints, as the function of a `Problem`."""

    def __init__(self, objective: _Function, constraints: Any, start: Array, bounds: Any) -> None:
        ends = (-np.inf, np.inf) if bounds is None else ends_of(bounds)
        if np.size(ends[0]) not in (1, len(start)):
            raise InputError(
                f'"bounds" has {np.size(ends[0])} entries; give one for each of the {len(start)} '
                "variables"
            )
        self._lower, self._upper = (np.broadcast_to(end, start.shape) for end in ends)
        start = np.clip(start, self._lower, self._upper)
        if (count := len(objective(start))) != 1:
            raise InputError(f"the objective returned {count} numbers; return one")
        self._all = [objective]
        self.points: dict[float, Array] = {}  # the latest, by their objective
        # Each is a name, a position among all the values, a sign and a bound.
        self.inequalities: list[tuple[str, int, int, float]] = []
        self.equalities: list[tuple[str, int, int, float]] = []
        is_list = isinstance(constraints, Sequence | np.ndarray)
        for number, given in enumerate(constraints if is_list else [constraints]):
            function, lower, upper = _constraint_of(given, f"constraints[{number}]")
            self._all.append(function)
            count += self._add_sides(function.name, count, len(function(start)), lower, upper)
        sides = [("", 0, 1, 0.0), *self.inequalities, *self.equalities]
        _, self._positions, self._signs, self._ends = map(np.array, zip(*sides, strict=True))

    def _add_sides(self, name: str, first: int, count: int, lower: Any, upper: Any) -> int:
        if {np.size(lower), np.size(upper)} - {1, count}:
            raise InputError(f"{name} has {count} values; give it as many bounds, or one for all")
        ends = (np.broadcast_to(np.ravel(end), count) for end in (lower, upper))
        for k, (low, high) in enumerate(zip(*ends, strict=True)):
            label = f"{name}[{k}]" if count > 1 else name
            if not low <= high:
                raise InputError(f"{label} must lie between {low} and {high}; mend these bounds")
            if low == high:
                self.equalities.append((label, first + k, 1, low))
                continue
            for side, sign, end in (("lower", -1, low), ("upper", 1, high)):
                if np.isfinite(end):
                    self.inequalities.append((f"{label}, {side}", first + k, sign, end))
        return count

    def __call__(self, x: Array, _batch: object) -> tuple[Array, Array]:
        parts = [function.linearised(x, self._lower, self._upper) for function in self._all]
        values, slopes = (np.concatenate(each) for each in zip(*parts, strict=True))
        self.points[values[0]] = x
        if len(self.points) > _REMEMBERED_POINTS:
            del self.points[next(iter(self.points))]
        signs, positions = self._signs, self._positions
        return signs * (values[positions] - self._ends), signs[:, None] * slopes[positions]


def _per_row(callback: Callable[..., object], points: Mapping[float, Array]) -> Callback:
    """Calls SciPy's callback for a row of the trace, which has the objective but not x."""
    from scipy.optimize import OptimizeResult

    try:
        takes_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-in functions have no signature
        takes_result = False

    def on_row(row: dict[str, float]) -> bool:
        if row["iteration"] == 0 or (x := points.get(row["objective"])) is None:
            return False
        try:
            if takes_result:
                callback(intermediate_result=OptimizeResult(x=x.copy(), fun=row["objective"]))
            else:
                callback(x.copy())
        except StopIteration:
            return True
        return False

    return on_row


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., object] | None = None,
    maxiter: int | None = None,
    disp: bool = False,
    **keys: Any,
) -> Any:
    """Serves as the `method` of `scipy.optimize.minimize`, and returns an `OptimizeResult`.

    A function without a Jacobian gets central differences. Hessians are not used. The `options` are
    `maxiter`, `disp`, and any keyword of `pmqs.solve`. The key "result" has pmqs's own `Result`.
    """
    from scipy.optimize import OptimizeResult

    if hess is not None or hessp is not None:
        warn("pmqs does not use hess or hessp")
    start = np.atleast_1d(np.asarray(x0, np.float64))
    if start.ndim != 1:
        raise InputError(f"x0 has the shape {start.shape}; give one number for each variable")
    objective = _Function("the objective", fun, jac, args if isinstance(args, tuple) else (args,))
    functions = _Functions(objective, () if constraints is None else constraints, start, bounds)
    problem = Problem(
        functions,
        dimension=len(start),
        samples=1,
        constraints=[side[0] for side in functions.inequalities],
        equalities=[side[0] for side in functions.equalities],
        start=start,
    )
    stop = {"tolerance": tol, "iterations": maxiter} | dict(keys.pop("stop", {}))
    if callback is not None:
        keys |= {"callback": _per_row(callback, functions.points), "trace": {"every": 1}}
    result = solve(problem=problem, bounds=bounds, stop=stop, **keys)
    if disp:
        print(result)
    return OptimizeResult(
        x=result.x,
        fun=result.objective,
        jac=functions(result.x, None)[1][0],
        success=result.status == "converged",
        status=_STATUS.get(result.status, _STOPPED_BY_CALLBACK),
        message=result.message,
        maxcv=result.violation,
        nit=result.iterations,
        nfev=objective.calls,
        njev=result.gradient_evaluations,
        result=result,
    )
