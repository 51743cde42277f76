"""A problem written in Python."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Integral, Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pmqs._native import host
from pmqs._native.host import InputError
from pmqs._result import Result

Samples = int | Literal["stream"]
_STREAM = -1
_ENTRIES_PER_CALL = 16384
"""NumPy goes through about so many numbers in the time of a call."""
_MOST_DEFAULT_CALL_COST = 128.0


class Problem:
    """min f(x) subject to g(x) ≤ 0, where each function is a mean over samples.

    `function(x, batch)` returns `(values, gradients)`, both averaged over the batch. Entry and row
    0 belong to the objective, and the rest to the constraints and then the equalities. It must be
    pure: the same arguments give the same numbers.

    Args:
        dimension: The length of x.
        samples: Their number, and `batch` holds indices below it. Or "stream", and `batch` holds
            random keys for `pmqs.Random`. Or a dict of these by the names of strata; then
            `function(x, batch, stratum)` is called for each, and the results are added.
        constraints: The names of the functions that must be at most 0, or their number.
        equalities: The same for those that must be 0.
        start: The default of the manifest's `start`.
        weighted: Optional, and quicker for a large model. `weighted(x, batch, weights)` returns the
            same values, and the one gradient of their sum under these weights. A stratum's name
            comes before the weights.
        call_cost: What a call of the function costs beyond its samples, as a number of samples.
            Smaller batches are avoided. The default suits a few NumPy operations on rows as long
            as x.
        convex: Declares that each sample's functions are convex in x. If there are no equalities,
            a run then skips its searches for a saddle and for a better local minimum.
    """

    __module__ = "pmqs"

    # Those of a problem that an earlier release pickled.
    _call_cost = 0.0
    _is_convex = False

    def __init__(
        self,
        function: Callable[..., tuple[ArrayLike, ArrayLike]],
        *,
        dimension: int,
        samples: Samples | Mapping[str, Samples],
        constraints: int | Sequence[str] = 0,
        equalities: int | Sequence[str] = 0,
        start: ArrayLike = 0.0,
        weighted: Callable[..., tuple[ArrayLike, ArrayLike]] | None = None,
        call_cost: float | None = None,
        convex: bool = False,
    ) -> None:
        if not callable(function):
            raise InputError(
                f"the problem's function is {function!r}; give a function of (x, batch)"
            )
        if weighted is not None and not callable(weighted):
            raise InputError(f'"weighted" is {weighted!r}; give a function of (x, batch, weights)')
        if not isinstance(convex, bool | np.bool_):
            raise InputError(f'"convex" is {convex!r}; give True or False')
        self._is_convex = bool(convex)
        self._function = function
        self._weighted = weighted
        self._dimension = checked_count("dimension", dimension, least=1)
        self._call_cost = _checked_call_cost(call_cost, self._dimension)
        self._names_strata = isinstance(samples, Mapping)
        strata = samples if isinstance(samples, Mapping) else {"samples": samples}
        if not strata:
            raise InputError('"samples" names no stratum; give one or more')
        self._strata = [(name, _size_of(size)) for name, size in strata.items()]
        self._constraints = [(name, False) for name in _names_of("constraints", constraints, "g")]
        self._constraints += [(name, True) for name in _names_of("equalities", equalities, "h")]
        self._start = np.array(start, dtype=np.float64)
        if self._start.shape not in {(), (self._dimension,)} or not np.isfinite(self._start).all():
            raise InputError(f'"start" must be one finite number, or {dimension} of them')

    def _for_host(self, *, calls_once: bool) -> host.FunctionProblem:
        """`calls_once` for each batch, even if several sums of its gradients are wanted."""
        strata = [(str(name), size) for name, size in self._strata]
        start = np.full(self._dimension, self._start)
        weighted = partial(self._sums_by_user, calls_once) if self._weighted else None
        return host.FunctionProblem(
            self._means,
            self._dimension,
            self._constraints,
            strata,
            start,
            weighted,
            False,
            self._call_cost,
            self._is_convex,
        )

    def _verify(self, result: Result) -> None:
        """A problem that has another way to compute the result's figures compares them here."""

    def _means(
        self, x: bytearray, stratum: int, samples: bytearray
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        returned = self._function(*self._arguments(x, stratum, samples))
        return self._checked("function", returned, (1 + len(self._constraints), self._dimension))

    def _sums_by_user(
        self,
        calls_once: bool,
        x: bytearray,
        stratum: int,
        samples: bytearray,
        weights: bytearray,
        key: int,
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The user's function gives one sum, so it is called for each, or once for the values."""
        assert self._weighted
        count = 1 + len(self._constraints)
        sums = np.frombuffer(weights).reshape(-1, count)
        if len(sums) > 1 and calls_once:
            values, each = self._means(x, stratum, samples)
            return values, (sums @ each.reshape(count, -1)).ravel()
        gradients = np.empty((max(len(sums), 1), self._dimension))
        for k, each in enumerate(sums if len(sums) else np.zeros((1, count))):
            returned = self._weighted(*self._arguments(x.copy(), stratum, samples.copy()), each)
            values, gradients[k] = self._checked('"weighted"', returned, (self._dimension,))
        return values, gradients[: len(sums)].ravel()

    def _arguments(self, x: bytearray, stratum: int, samples: bytearray) -> list[object]:
        name, size = self._strata[stratum]
        batch = np.frombuffer(samples, np.uint64 if size == _STREAM else np.int64)
        return [np.frombuffer(x), batch, *([name] if self._names_strata else [])]

    def _checked(
        self, source: str, returned: object, shape: tuple[int, ...]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise InputError(
                f"the problem's {source} returned {type(returned).__name__}; "
                "return the pair (values, gradients)"
            )
        return (
            _flattened("values", returned[0], (1 + len(self._constraints),)),
            _flattened("gradients" if len(shape) > 1 else "weighted gradients", returned[1], shape),
        )


def checked_count(name: str, value: object, *, least: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) < 2**62
    ):
        raise InputError(f'"{name}" is {value!r}, but must be a whole number at least {least}')
    return int(value)


def _checked_call_cost(given: object, dimension: int) -> float:
    if given is None:
        return min(_ENTRIES_PER_CALL / dimension, _MOST_DEFAULT_CALL_COST)
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 <= float(given) <= 1e6:
        raise InputError(f'"call_cost" is {given!r}; give a number of samples from 0 to 1e6')
    return float(given)


def _size_of(samples: Samples) -> int:
    if not isinstance(samples, str):
        return checked_count("samples", samples, least=1)
    if samples != "stream":
        raise InputError(f'"samples" is {samples!r}; give their number, or "stream"')
    return _STREAM


def _names_of(key: str, given: int | Sequence[str], letter: str) -> list[str]:
    if isinstance(given, str):
        raise InputError(f'"{key}" is {given!r}; give a list of names, or their number')
    if isinstance(given, Sequence):
        return [str(name) for name in given]
    return [f"{letter}{k + 1}" for k in range(checked_count(key, given, least=0))]


def _flattened(part: str, given: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """Without constraints, the leading axis may be left out."""
    mend = f"return real numbers of shape {shape}, the objective's first, averaged over the batch"
    try:
        array = np.asarray(given).astype(np.float64, casting="same_kind", copy=False)
    except (TypeError, ValueError) as fault:
        raise InputError(f"the problem's {part} are not an array of numbers; {mend}") from fault
    if shape not in {array.shape, (1, *array.shape)}:
        raise InputError(f"the problem's {part} have the shape {array.shape}; {mend}")
    return array.ravel()
