"""A PyTorch module as a problem."""

import copy
from collections.abc import Callable, Mapping

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from pmqs._native.host import InputError
from pmqs._problem import Problem

__all__ = ["ModuleProblem"]

_Terms = Callable[[torch.Tensor, torch.Tensor], torch.Tensor]


class ModuleProblem(Problem):
    """Minimises the mean of `loss` over the rows of `inputs`, with each constraint's mean ≤ 0.

    x is the module's parameters that require a gradient, and starts at their present values. The
    run works on a copy of the module, in double precision and in evaluation mode.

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
        if not _trainable(module):
            raise InputError("the module has no parameter that requires a gradient; unfreeze one")
        named = dict(constraints or {})
        self._module = module
        self._copy = copy.deepcopy(module).double().eval()
        self._parameters = _trainable(self._copy)
        self._inputs = torch.as_tensor(inputs).detach()
        self._terms = [("the loss", loss)]
        self._terms += [(f'the constraint "{name}"', terms) for name, terms in named.items()]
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
        _assign(_trainable(self._module), x)

    def _differentiate(
        self, x: NDArray[np.float64], batch: NDArray[np.int64]
    ) -> tuple[list[float], list[NDArray[np.float64]]]:
        _assign(self._parameters, x)
        rows = torch.from_numpy(batch).to(self._inputs.device)
        inputs = self._inputs[rows]
        with torch.enable_grad():
            outputs = self._copy(inputs.double() if inputs.is_floating_point() else inputs)
            means = [_mean(name, terms(outputs, rows), len(rows)) for name, terms in self._terms]
        slopes = (
            torch.autograd.grad(mean, self._parameters, retain_graph=True, materialize_grads=True)
            for mean in means
        )
        return [mean.item() for mean in means], [_joined(list(slope)) for slope in slopes]


def _trainable(module: torch.nn.Module) -> list[torch.Tensor]:
    return [parameter for parameter in module.parameters() if parameter.requires_grad]


def _joined(tensors: list[torch.Tensor]) -> NDArray[np.float64]:
    return np.concatenate([tensor.detach().cpu().numpy().ravel() for tensor in tensors])


def _assign(parameters: list[torch.Tensor], x: ArrayLike) -> None:
    vector = torch.tensor(np.asarray(x, dtype=np.float64))
    sizes = [parameter.numel() for parameter in parameters]
    if vector.shape != (sum(sizes),):
        raise InputError(f"x has the shape {tuple(vector.shape)}; give {sum(sizes)} numbers")
    with torch.no_grad():
        for parameter, part in zip(parameters, vector.split(sizes), strict=True):
            parameter.copy_(part.reshape(parameter.shape))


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
