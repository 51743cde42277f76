"""Calls a module and the user's functions, and differentiates them."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from pmqs._native.host import InputError
from pmqs._torch.double import DoublePrecision
from pmqs._torch.functions import Function, nodes_of
from pmqs._torch.inputs import Inputs
from pmqs._torch.weights import TURN, Values, Weights
from pmqs._warnings import warn

_PROBE_ROWS = 7
_STATISTICS_ROWS = 2048  # give a mean to a fortieth of a standard deviation
_CHUNK_BYTES = 1 << 26  # of the activations that one backward pass keeps
_FEWEST_CHUNK_ROWS = 128  # a step's batch, which BatchNorm must see whole
_FEWEST_NORM_ROWS = 16  # fewer have no statistics to speak of
_SHAPE_MEND = "check their shape and type, and that the first axis counts the rows"
_ROWS_MEND = "its second argument holds the numbers of the rows, so look up targets[rows]"
_Vector = NDArray[np.float64]
_Parts = Sequence[torch.nn.Module]


class Evaluator:
    """Its results depend on the arguments alone, even in training mode."""

    def __init__(self, weights: Weights, inputs: Inputs, functions: Sequence[Function]) -> None:
        """Tries the functions on a few rows, and so finds what they need."""
        self._weights = weights
        self._inputs = inputs
        self._functions = functions
        self._norms = [
            part for part in weights.training_parts if getattr(part, "track_running_stats", False)
        ]
        self._calibrated: tuple[_Vector, Values] = (np.empty(0), [])
        self._chunk_rows = _FEWEST_CHUNK_ROWS
        self._is_probing = True
        self._widens_module = False
        self._is_random = inputs.may_be_random
        self.has_training_mode = False
        self.has_double = weights.device.type != "mps"
        self.needs_double = False
        self._start = x = weights.flattened()
        rows = torch.linspace(
            0, inputs.count - 1, min(inputs.count, _PROBE_ROWS), dtype=torch.float64
        ).long()
        with TURN, torch.inference_mode(False), torch.enable_grad():
            self._probe(x, rows.to(inputs.rows_device))
        self._is_probing = False

    def evaluate(
        self, x: _Vector, rows: NDArray[np.int64], sums: _Vector, key: int, *, double: bool
    ) -> tuple[_Vector, NDArray[Any]]:
        """The functions' means over the rows, and the gradient of each row of weights in `sums`.

        With a `key` other than 0, the module is in its training modes.
        """
        training = self._weights.training_parts if key and self.has_training_mode else []
        if training or not self._norms or len(sums) == 0 or len(rows) < _FEWEST_NORM_ROWS:
            values, gradients = self._evaluate(x, rows, sums, training, key, double=double)
        else:
            # The statistics move with x. Only those of the batch itself show that in the gradient.
            mixed = np.random.default_rng(0).permutation(rows)
            values, _ = self._evaluate(x, rows, sums[:0], [], 0, double=double)
            _, gradients = self._evaluate(x, mixed, sums, self._norms, 0, double=double)
        if not np.isfinite(values).all() and np.array_equal(x, self._start):
            self._inputs.require_finite()
        return values, gradients

    def statistics(self, x: _Vector) -> Values:
        """The running statistics that BatchNorm would settle at, if training stood still at x."""
        if not self._norms or np.array_equal(x, self._calibrated[0]):
            return self._calibrated[1]
        count = self._inputs.count
        rows = np.random.default_rng(0).choice(count, min(count, _STATISTICS_ROWS), replace=False)
        rows = rows[:_PROBE_ROWS] if self._is_probing else rows
        precision = DoublePrecision(self._weights.parameters) if self.needs_double else None
        holding = self._weights.holding(x, self._norms, [], double=self.needs_double)
        with TURN, torch.no_grad(), self._seeded(0), holding:
            for number, chunk in enumerate(self._chunks(rows), 1):
                for norm in self._norms:
                    vars(norm)["momentum"] = 1 / number
                self._forward(chunk, precision)
            found = [
                (each, each.data.clone())
                for norm in self._norms
                for each in norm.buffers(recurse=False)
            ]
        found = [(each, value.to(each.dtype)) for each, value in found]
        self._calibrated = (np.empty(0) if self._is_probing else x.copy(), found)
        return found

    def _evaluate(
        self,
        x: _Vector,
        rows: NDArray[np.int64],
        sums: _Vector,
        training: _Parts,
        key: int,
        *,
        double: bool,
    ) -> tuple[_Vector, NDArray[Any]]:
        chunks = self._chunks(rows)
        with (
            TURN,
            torch.inference_mode(False),
            torch.set_grad_enabled(len(sums) > 0),
            self._ready(x, training, key, double=double) as precision,
        ):
            if len(chunks) == 1:
                return self._differentiate(chunks[0], sums, precision)
            values = np.zeros(sums.shape[1])
            gradients = np.zeros(len(sums) * len(x))
            for chunk in chunks:
                means, slopes = self._differentiate(chunk, sums, precision)
                values += len(chunk) / len(rows) * means
                gradients += len(chunk) / len(rows) * slopes
            return values, gradients

    def _chunks(self, rows: NDArray[np.int64]) -> Sequence[torch.Tensor]:
        count = -(-len(rows) // self._chunk_rows)
        return list(torch.from_numpy(rows).to(self._inputs.rows_device).tensor_split(count))

    @contextmanager
    def _ready(
        self, x: _Vector, training: _Parts, key: int, *, double: bool
    ) -> Iterator[DoublePrecision | None]:
        statistics = [] if training else self.statistics(x)
        precision = DoublePrecision(self._weights.parameters) if double else None
        with self._seeded(key), self._weights.holding(x, training, statistics, double=double):
            yield precision

    @contextmanager
    def _seeded(self, key: int) -> Iterator[None]:
        """Leaves the user's own random numbers alone."""
        device = self._weights.device
        with ExitStack() as stack:
            if (key and (self.has_training_mode or self._is_probing)) or self._is_random:
                devices = [] if device.type == "cpu" else [device]
                stack.enter_context(torch.random.fork_rng(devices, device_type=device.type))
                (torch.manual_seed if devices else torch.default_generator.manual_seed)(key)
            yield

    def _forward(self, rows: torch.Tensor, precision: DoublePrecision | None) -> tuple[Any, Any]:
        dtype = torch.float64 if precision else self._weights.dtype
        batch = self._inputs.batch(rows, self._weights.device, dtype)
        with self._explained(
            f"the module cannot be called on {len(rows)} rows of the inputs", _SHAPE_MEND
        ):
            if precision is None or not self._widens_module:
                try:
                    return self._inputs.call(batch), batch
                except (RuntimeError, ValueError):
                    if precision is None:
                        raise
                    self._widens_module = True  # its forward makes narrower tensors of its own
            with precision:
                return self._inputs.call(batch), batch

    def _means(self, rows: torch.Tensor, precision: DoublePrecision | None) -> list[torch.Tensor]:
        outputs, batch = self._forward(rows, precision)
        with precision or nullcontext():
            if not self._is_probing:
                return [function.means(outputs, rows, batch) for function in self._functions]
            means = []
            for function in self._functions:
                with self._explained(f"{function.title} fails on {len(rows)} rows", _ROWS_MEND):
                    means.append(function.means(outputs, rows, batch))
        return means

    @contextmanager
    def _explained(self, what: str, mend: str) -> Iterator[None]:
        """Only a fault in the first calls is likely to be one of shapes."""
        try:
            yield
        except (RuntimeError, TypeError, ValueError, IndexError) as fault:
            if not self._is_probing or isinstance(fault, InputError):
                raise
            raise InputError(f"{what} ({fault}); {mend}") from fault

    def _differentiate(
        self, rows: torch.Tensor, sums: _Vector, precision: DoublePrecision | None
    ) -> tuple[_Vector, NDArray[Any]]:
        means = self._means(rows, precision)
        values = torch.cat(means).detach().cpu().double().numpy()
        slopes = [slope for weights in sums for slope in self._gradient(means, weights)]
        if not slopes:
            return values, np.empty(0)
        gradients = torch.cat([slope.reshape(-1).to(slopes[0].device) for slope in slopes])
        return values, gradients.to(
            "cpu", torch.promote_types(gradients.dtype, torch.float32)
        ).numpy()

    def _gradient(self, means: list[torch.Tensor], weights: _Vector) -> list[torch.Tensor]:
        """One backward pass, through only the functions that have a weight."""
        parameters = self._weights.parameters
        ends = np.cumsum([each.shape[0] for each in means])
        parts = zip(means, np.split(weights, ends[:-1]), strict=True)
        used = [(each, part) for each, part in parts if each.requires_grad and part.any()]
        slopes: Sequence[torch.Tensor | None] = [None] * len(parameters)
        if used:
            terms = torch.cat([each for each, _ in used])
            shares = terms.new_tensor(np.concatenate([part for _, part in used]))
            slopes = torch.autograd.grad(
                terms @ shares, parameters, retain_graph=True, allow_unused=True
            )
        return [
            torch.zeros_like(parameter) if slope is None else slope.to_dense()
            for parameter, slope in zip(parameters, slopes, strict=True)
        ]

    def _probe(self, x: _Vector, rows: torch.Tensor) -> None:
        """Functions that mix precisions, or read views of the weights, work only in double."""
        try:
            means = self._try(x, rows, 0, double=False)
            shared = nodes_of(means) & nodes_of(self._try(x, rows, 0, double=False))
            self.needs_double = any(not hasattr(node, "variable") for node in shared)
        except (RuntimeError, InputError):
            if not self.has_double:
                raise
            self.needs_double = True
        if self.needs_double:
            means = self._try(x, rows, 0, double=True)
        # Other rows also show a function whose number of columns follows that of its rows.
        few = rows[: len(rows) // 2 + 1]
        twice = []
        for _ in range(2):
            with self._ready(x, [], 0, double=self.needs_double) as precision:
                twice.append(self._means(few, precision))
        if not _are_alike(*twice):
            self._is_random = True
            warn(
                "the module or a function is random in evaluation mode too, so the figures hold "
                "for one draw of its noise; give functional dropout training=self.training"
            )
        layers = (torch.nn.modules.dropout._DropoutNd, torch.nn.modules.batchnorm._BatchNorm)
        parts = self._weights.training_parts
        self.has_training_mode = any(
            isinstance(part, layers) and getattr(part, "p", 1) > 0 for part in parts
        )
        if parts and not self.has_training_mode:
            trained = self._try(x, rows, 1, double=self.needs_double)
            self.has_training_mode = not _are_alike(means, trained)

    def _try(self, x: _Vector, rows: torch.Tensor, key: int, *, double: bool) -> list[torch.Tensor]:
        """Checks each function's gradient, and finds how many rows fit in memory at once."""
        parameters = self._weights.parameters
        kept: dict[int, int] = {}

        def keep(tensor: torch.Tensor) -> torch.Tensor:
            if not tensor.is_sparse:
                kept[tensor.untyped_storage().data_ptr()] = tensor.nbytes
            return tensor.detach()

        training = self._weights.training_parts if key else []
        with self._ready(x, training, key, double=double) as precision:
            with torch.autograd.graph.saved_tensors_hooks(keep, lambda tensor: tensor):
                means = self._means(rows, precision)
            for each in self._weights.parts[0].parameters():
                kept.pop(each.untyped_storage().data_ptr(), None)
            self._chunk_rows = max(
                _CHUNK_BYTES * len(rows) // max(sum(kept.values()), 1), _FEWEST_CHUNK_ROWS
            )
            for function, mean in zip(self._functions, means, strict=True):
                if double and not key and _uses_earlier_graph(mean, parameters):
                    warn(
                        f"{function.title} uses a tensor that was computed from the weights before "
                        "the run, and so stays constant; compute it within the function, or detach "
                        "it if that is meant"
                    )
                if not mean.requires_grad or all(
                    slope is None
                    for slope in torch.autograd.grad(
                        mean.sum(), parameters, retain_graph=True, allow_unused=True
                    )
                ):
                    raise function.without_gradient()
        return means


def _are_alike(first: list[torch.Tensor], second: list[torch.Tensor]) -> bool:
    return all(torch.allclose(*pair, equal_nan=True) for pair in zip(first, second, strict=True))


def _uses_earlier_graph(result: torch.Tensor, parameters: Sequence[torch.Tensor]) -> bool:
    """Such a graph ends in a parameter, but not in the node that takes its gradient now."""
    current = {
        id(each): node
        for each in parameters
        for node in nodes_of([each.view_as(each)])
        if hasattr(node, "variable")
    }
    return any(
        current.get(id(getattr(node, "variable", None)), node) is not node
        for node in nodes_of([result])
    )
