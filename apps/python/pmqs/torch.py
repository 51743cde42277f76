"""Constraints for PyTorch: an optimiser for your own loop, and a module as a problem."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from pmqs._native import host
from pmqs._problem import Problem
from pmqs._result import Result
from pmqs._torch.evaluator import Evaluator
from pmqs._torch.functions import Function, Terms, functions_of
from pmqs._torch.inputs import Inputs
from pmqs._torch.optimizer import Optimizer
from pmqs._torch.probe import probe
from pmqs._torch.verification import verify
from pmqs._torch.weights import TURN, Weights
from pmqs._warnings import warn

__all__ = ["ModuleProblem", "Optimizer"]


class ModuleProblem(Problem):
    """Minimises the mean of `loss` over the rows of `inputs`, with each constraint's mean ≤ 0.

    x is the module's parameters that require a gradient, and starts at their present values. While
    the functions are called, the module holds x, so they may read its weights. Between calls and
    after the run it is as it was, until `load`. Its parts are trained in the modes that they have
    now, and the result's figures are those of evaluation mode. A run warns if the module, as `load`
    would leave it, does not give them.

    Args:
        module: It is called on a batch of the inputs.
        inputs: A tensor, a tuple or dict of tensors, or a Dataset.
        loss: `loss(outputs, rows)` returns one term for each of the rows. With a third parameter it
            gets the batch too, for the targets in it.
        constraints: Functions like `loss`, by name, or one such function. One that returns several
            columns is a constraint for each. One without parameters is of the weights alone.
        equalities: The same for the functions whose means must be 0.
    """

    def __init__(
        self,
        module: torch.nn.Module,
        inputs: Any,
        loss: Terms,
        constraints: Mapping[str, Terms] | Terms | None = None,
        equalities: Mapping[str, Terms] | Terms | None = None,
    ) -> None:
        self._weights = Weights(module)
        self._inputs = Inputs(inputs, module)
        self._functions = [
            Function("loss", "loss", loss),
            *functions_of("constraint", constraints),
            *functions_of("equality", equalities),
        ]
        start = self._weights.flattened()
        super().__init__(
            self._differentiate, dimension=start.size, samples=self._inputs.count, start=start
        )

    def load(self, x: ArrayLike) -> None:
        """Gives the module x, such as a result's, with its statistics and in evaluation mode."""
        self._weights.paired(x)  # checks its shape
        statistics = self._evaluator.statistics(np.array(x, np.float64))
        with TURN:
            self._weights.load(x, statistics)

    @cached_property
    def _evaluator(self) -> Evaluator:
        self._weights.note_constants()
        evaluator = Evaluator(self._weights, self._inputs, self._functions)
        probe(evaluator)
        self._constraints = [
            (name, each.kind == "equality") for each in self._functions[1:] for name in each.names()
        ]
        return evaluator

    def _for_host(self, *, calls_once: bool) -> host.FunctionProblem:
        vars(self).pop("_evaluator", None)  # the module may have changed since the last run
        has_training_mode = self._evaluator.has_training_mode
        return host.FunctionProblem(
            self._means,
            self._dimension,
            self._constraints,
            self._strata,
            self._start,
            self._weighted_means,
            has_training_mode,
        )

    def _verify(self, result: Result) -> None:
        evaluator = self._evaluator
        was_stochastic = bool(result["counters"].get("stochastic_steps"))
        if was_stochastic and evaluator.needs_double:
            warn(
                "the module and its functions were trained in double precision, which is slower, "
                f"because {evaluator.reason_for_double}"
            )
        elif not was_stochastic and evaluator.has_double and self._weights.has_narrow_body():
            warn(
                "exact steps ran the module's frozen 16-bit weights in double precision, which is "
                "slower; give the outputs of the frozen part as the inputs, and train the rest"
            )
        verify(evaluator, result)

    def _differentiate(
        self, x: NDArray[np.float64], rows: NDArray[np.int64]
    ) -> tuple[ArrayLike, ArrayLike]:
        """Exact steps need every gradient, and need them in double precision."""
        each = np.eye(1 + len(self._constraints))
        values, gradients = self._evaluator.evaluate(
            x, rows, each, 0, double=self._evaluator.has_double
        )
        return values, gradients.reshape(len(each), -1)

    def _weighted_means(
        self, x: bytearray, stratum: int, samples: bytearray, weights: bytearray, key: int
    ) -> tuple[NDArray[np.float64], NDArray[Any]]:
        sums = np.frombuffer(weights).reshape(-1, 1 + len(self._constraints))
        rows = np.frombuffer(samples, np.int64)
        return self._evaluator.evaluate(
            np.frombuffer(x), rows, sums, key, double=self._evaluator.needs_double
        )
