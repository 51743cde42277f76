"""Calls a module and the user's functions, and differentiates them."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from pmqs._native.host import InputError
from pmqs._torch.double import DoublePrecision
from pmqs._torch.functions import Function, mean_of
from pmqs._torch.generators import python_generators, seeded, torch_generators
from pmqs._torch.inputs import Inputs
from pmqs._torch.weights import TURN, Values, Weights

PROBE_ROWS = 7
FEWEST_CHUNK_ROWS = 128  # a step's batch, which BatchNorm must see whole
# What PyTorch raises on tensors of the wrong shape or type.
CALL_FAULTS = (RuntimeError, TypeError, ValueError, IndexError, AttributeError)
_STATISTICS_ROWS = 2048  # give a mean to a fortieth of a standard deviation
_FEWEST_NORM_ROWS = 16  # fewer have no statistics to speak of
_SHAPE_MEND = "check their shape and type, and that the first axis counts the rows"
_ROWS_MEND = "its second argument holds the numbers of the rows, so look up targets[rows]"
_SLOPE_MEND = "call requires_grad_() on the inputs by which autograd.grad is to differentiate"
Vector = NDArray[np.float64]
_Parts = Sequence[torch.nn.Module]


class Evaluator:
    """Its results depend on the arguments alone, even in training mode."""

    def __init__(self, weights: Weights, inputs: Inputs, functions: Sequence[Function]) -> None:
        self.weights = weights
        self.inputs = inputs
        self.functions = functions
        self.start = weights.flattened()
        self.has_double = weights.device.type != "mps"
        self.norms = [
            part for part in weights.training_parts if getattr(part, "track_running_stats", False)
        ]
        self._is_recurrent = any(map(_is_recurrent, weights.parts))
        self._calibrated: tuple[Vector, Values] = (np.empty(0), [])
        self._widens_module = False
        # The probe sets the rest.
        self.is_probing = True
        self.generators = [*torch_generators(weights.devices()), *python_generators()]
        self.chunk_rows = FEWEST_CHUNK_ROWS
        self.has_training_mode = False
        self.is_random = False  # in evaluation mode
        self.widens_functions = False
        self.reason_for_double = ""  # why even stochastic steps need it

    @property
    def needs_double(self) -> bool:
        return bool(self.reason_for_double)

    def evaluate(
        self, x: Vector, rows: NDArray[np.int64], sums: Vector, key: int, *, double: bool
    ) -> tuple[Vector, NDArray[Any]]:
        """The functions' means over the rows, and the gradient of each row of weights in `sums`.

        With a `key` other than 0, the module is in its training modes.
        """
        training = self.weights.training_parts if key and self.has_training_mode else []
        if training or not self.norms or len(sums) == 0 or len(rows) < _FEWEST_NORM_ROWS:
            values, gradients = self._evaluate(x, rows, sums, training, key, double=double)
        else:
            # The statistics move with x. Only those of the batch itself show that in the gradient.
            mixed = np.random.default_rng(0).permutation(rows)
            values, _ = self._evaluate(x, rows, sums[:0], [], 0, double=double)
            _, gradients = self._evaluate(x, mixed, sums, self.norms, 0, double=double)
        if not np.isfinite(values).all() and np.array_equal(x, self.start):
            self.inputs.require_finite()
        return values, gradients

    def statistics(self, x: Vector) -> Values:
        """The running statistics that BatchNorm would settle at, if training stood still at x."""
        if not self.norms or np.array_equal(x, self._calibrated[0]):
            return self._calibrated[1]
        count = self.inputs.count
        rows = np.random.default_rng(0).choice(count, min(count, _STATISTICS_ROWS), replace=False)
        rows = rows[:PROBE_ROWS] if self.is_probing else rows
        with self.ready(x, self.norms, 0, double=self.needs_double) as precision:
            for number, chunk in enumerate(self.chunks(rows), 1):
                for norm in self.norms:
                    vars(norm)["momentum"] = 1 / number
                self.outputs(self.batch(chunk, precision), precision)
            found = [
                (each, each.data.clone())
                for norm in self.norms
                for each in norm.buffers(recurse=False)
            ]
        found = [(each, value.to(each.dtype)) for each, value in found]
        self._calibrated = (np.empty(0) if self.is_probing else x.copy(), found)
        return found

    def chunks(self, rows: NDArray[np.int64]) -> Sequence[torch.Tensor]:
        count = -(-len(rows) // self.chunk_rows)
        return list(torch.from_numpy(rows).to(self.inputs.rows_device).tensor_split(count))

    @contextmanager
    def calling(self, key: int) -> Iterator[None]:
        """What holds during any call of the user's code.

        Gradients are always on, since that code may take some of its own.
        """
        with TURN, torch.inference_mode(False), torch.enable_grad(), ExitStack() as stack:
            stack.enter_context(seeded(self.generators, key))
            if "torch._dynamo" in sys.modules and hasattr(torch.compiler, "set_stance"):
                # A compiled graph allows one backward pass, and a step may need several.
                stack.enter_context(torch.compiler.set_stance("force_eager"))
            if self._is_recurrent:
                # cuDNN has no backward pass for these in evaluation mode.
                cudnn = torch.backends.cudnn
                stack.callback(setattr, cudnn, "enabled", cudnn.enabled)
                cudnn.enabled = False
            stack.callback(torch.clear_autocast_cache)  # it has casts of these weights
            torch.clear_autocast_cache()
            yield

    @contextmanager
    def ready(
        self, x: Vector, training: _Parts, key: int, *, double: bool
    ) -> Iterator[DoublePrecision | None]:
        """Within it the module holds x, and may be called."""
        statistics = [] if training else self.statistics(x)
        with self.calling(key):
            precision = DoublePrecision(self.weights.parameters) if double else None
            with self.weights.holding(x, training, statistics, double=double):
                yield precision

    def batch(self, rows: torch.Tensor, precision: DoublePrecision | None) -> Any:
        return self.inputs.batch(rows, self.weights.device, double=precision is not None)

    def outputs(self, batch: Any, precision: DoublePrecision | None) -> Any:
        with self._explained("the module cannot be called on a batch of the inputs", _SHAPE_MEND):
            if precision is None or not self._widens_module:
                try:
                    return self.inputs.call(batch, double=precision is not None)
                except (RuntimeError, ValueError):
                    if precision is None:
                        raise
                    self._widens_module = True  # its forward makes narrower tensors of its own
            with precision:
                return self.inputs.call(batch, double=True)

    def terms(
        self, rows: torch.Tensor, batch: Any, precision: DoublePrecision | None
    ) -> list[torch.Tensor]:
        """Those of each function."""
        outputs = self.outputs(batch, precision)
        with precision or (DoublePrecision([]) if self.widens_functions else nullcontext()):
            if not self.is_probing:
                return [function.terms(outputs, rows, batch) for function in self.functions]
            terms = []
            for function in self.functions:
                with self._explained(f"{function.title} fails on {len(rows)} rows", _ROWS_MEND):
                    terms.append(function.terms(outputs, rows, batch))
        return terms

    @contextmanager
    def _explained(self, what: str, mend: str) -> Iterator[None]:
        """Only a fault in the first calls is likely to be one of shapes."""
        try:
            yield
        except CALL_FAULTS as fault:
            if not self.is_probing or isinstance(fault, InputError):
                raise
            mend = _SLOPE_MEND if "does not require grad" in str(fault) else mend
            raise InputError(
                f"{what} ({fault}); {mend}. pmqs.torch.Optimizer leaves all calls to your own loop"
            ) from fault

    def _evaluate(
        self,
        x: Vector,
        rows: NDArray[np.int64],
        sums: Vector,
        training: _Parts,
        key: int,
        *,
        double: bool,
    ) -> tuple[Vector, NDArray[Any]]:
        chunks = self.chunks(rows)
        with self.ready(x, training, key, double=double) as precision:
            if len(chunks) == 1:
                return self._differentiate(chunks[0], sums, precision)
            values = np.zeros(sums.shape[1])
            gradients = np.zeros(len(sums) * len(x))
            for chunk in chunks:
                means, slopes = self._differentiate(chunk, sums, precision)
                values += len(chunk) / len(rows) * means
                gradients += len(chunk) / len(rows) * slopes
            return values, gradients

    def _differentiate(
        self, rows: torch.Tensor, sums: Vector, precision: DoublePrecision | None
    ) -> tuple[Vector, NDArray[Any]]:
        terms = self.terms(rows, self.batch(rows, precision), precision)
        means = [mean_of(each.double() if precision else each) for each in terms]
        values = torch.cat(means).detach().cpu().double().numpy()
        slopes = [slope for weights in sums for slope in self._gradient(means, weights)]
        if not slopes:
            return values, np.empty(0)
        gradients = torch.cat([slope.reshape(-1).to(slopes[0].device) for slope in slopes])
        return values, gradients.to(
            "cpu", torch.promote_types(gradients.dtype, torch.float32)
        ).numpy()

    def _gradient(self, means: list[torch.Tensor], weights: Vector) -> list[torch.Tensor]:
        """One backward pass, through only the functions that have a weight."""
        parameters = self.weights.parameters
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


def _is_recurrent(part: torch.nn.Module) -> bool:
    scripted_class = getattr(part, "original_name", "")
    return isinstance(part, torch.nn.RNNBase) or scripted_class in {"RNN", "LSTM", "GRU"}
