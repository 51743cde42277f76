"""A PyTorch module as a problem."""

from collections.abc import Callable, Mapping

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from pmqs._double import TURN, DoublePrecision, holding
from pmqs._native.host import InputError
from pmqs._problem import Problem
from pmqs._warnings import warn

__all__ = ["ModuleProblem"]

_Terms = Callable[[torch.Tensor, torch.Tensor], torch.Tensor]


class ModuleProblem(Problem):
    """Minimises the mean of `loss` over the rows of `inputs`, with each constraint's mean ≤ 0.

    x is the module's parameters that require a gradient, and starts at their present values. While
    the functions are called, the module holds x, in double precision and in evaluation mode, so
    they may read its weights. Between calls and after the run it is as it was, until `load`.

    Args:
        module: It is called as `module(inputs[rows])`.
        loss: `loss(outputs, rows)` returns one term for each of the rows.
        constraints: Functions like `loss`, by name.
    """

    def __init__(
        self,
        module: torch.nn.Module,
        inputs: torch.Tensor,
        loss: _Terms,
        constraints: Mapping[str, _Terms] | None = None,
    ) -> None:
        self._parameters = [each for each in module.parameters() if each.requires_grad]
        if not self._parameters:
            raise InputError("the module has no parameter that requires a gradient; unfreeze one")
        named = dict(constraints or {})
        self._module = module
        self._constants = [
            (tensor, tensor.detach().clone())
            for tensor in (*module.parameters(), *module.buffers())
            if not (tensor.requires_grad and isinstance(tensor, torch.nn.Parameter))
        ]
        self._inputs = torch.as_tensor(inputs).detach()
        self._terms = [("the loss", loss)]
        self._terms += [(f'the constraint "{name}"', terms) for name, terms in named.items()]
        self._is_checked = False
        start = _joined(self._parameters)
        super().__init__(
            self._differentiate,
            dimension=start.size,
            samples=len(self._inputs),
            constraints=list(named),
            start=start,
        )

    def load(self, x: ArrayLike) -> None:
        """Sets the module's parameters to x, such as a result's."""
        with TURN, torch.no_grad():
            for parameter, value in _paired(self._parameters, x):
                parameter.copy_(value)

    def _differentiate(
        self, x: NDArray[np.float64], batch: NDArray[np.int64]
    ) -> tuple[list[float], list[NDArray[np.float64]]]:
        rows = torch.from_numpy(batch).to(self._inputs.device)
        inputs = self._inputs[rows]
        with TURN, torch.enable_grad():
            precision = DoublePrecision(self._parameters)
            with holding(self._module, [*_paired(self._parameters, x), *self._constants]):
                outputs = self._module(inputs.double() if inputs.is_floating_point() else inputs)
                with precision:
                    found = [(name, terms(outputs, rows)) for name, terms in self._terms]
                means = [(name, _mean(name, terms, len(rows))) for name, terms in found]
                slopes = [self._gradient(name, mean) for name, mean in means]
        self._is_checked = True
        return [mean.item() for _, mean in means], slopes

    def _gradient(self, name: str, mean: torch.Tensor) -> NDArray[np.float64]:
        if not self._is_checked and _uses_earlier_graph(mean, self._parameters):
            warn(
                f"{name} uses a tensor that was computed from the weights before the run, and so "
                "stays constant; compute it within the function, or detach it if that is meant"
            )
        slopes = torch.autograd.grad(mean, self._parameters, retain_graph=True, allow_unused=True)
        if all(slope is None for slope in slopes):
            raise InputError(
                f"{name} has no gradient in the module's weights; compute it within the function, "
                "from the outputs or from the module that the problem was given"
            )
        return _joined(
            [
                torch.zeros_like(parameter) if slope is None else slope
                for parameter, slope in zip(self._parameters, slopes, strict=True)
            ]
        )


def _uses_earlier_graph(result: torch.Tensor, parameters: list[torch.Tensor]) -> bool:
    """Such a graph ends in a parameter, but not in the node that takes its gradient now."""
    current = {id(each): each.view_as(each).grad_fn.next_functions[0][0] for each in parameters}
    seen = set()
    pending = [result.grad_fn]
    while pending:
        node = pending.pop()
        if node is None or node in seen:
            continue
        seen.add(node)
        if current.get(id(getattr(node, "variable", None)), node) is not node:
            return True
        pending += [earlier for earlier, _ in node.next_functions]
    return False


def _joined(tensors: list[torch.Tensor]) -> NDArray[np.float64]:
    return np.concatenate([tensor.detach().cpu().double().numpy().ravel() for tensor in tensors])


def _paired(
    parameters: list[torch.Tensor], x: ArrayLike
) -> list[tuple[torch.Tensor, torch.Tensor]]:
    """Each parameter with its part of x, laid out as the parameter is."""
    vector = torch.tensor(np.asarray(x, dtype=np.float64))
    sizes = [parameter.numel() for parameter in parameters]
    if vector.shape != (sum(sizes),):
        raise InputError(f"x has the shape {tuple(vector.shape)}; give {sum(sizes)} numbers")
    return [
        (each, torch.empty_like(each, dtype=torch.float64).copy_(part.reshape(each.shape)))
        for each, part in zip(parameters, vector.split(sizes), strict=True)
    ]


def _mean(name: str, terms: object, count: int) -> torch.Tensor:
    if not isinstance(terms, torch.Tensor) or terms.shape not in {(count,), (count, 1)}:
        found = tuple(terms.shape) if isinstance(terms, torch.Tensor) else type(terms).__name__
        raise InputError(
            f"{name} returned {found} for {count} rows; return a tensor with one term for each, "
            'as a loss does with reduction="none"'
        )
    if not terms.requires_grad:
        raise InputError(
            f"{name} has no gradient; compute it from the outputs, with a sigmoid for a comparison"
        )
    return terms.mean()
