"""The user's loss and constraints."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import torch

from pmqs._native.host import InputError

Terms = Callable[..., torch.Tensor]


class Function:
    """A function of the user's. It stands for one of the problem's, or for several constraints."""

    def __init__(self, kind: str, name: str, terms: Terms) -> None:
        self.kind = kind
        self.name = name
        self.title = "the loss" if kind == "loss" else f'the {kind} "{name}"'
        if not callable(terms) or isinstance(terms, torch.nn.modules.loss._Loss):
            raise InputError(
                f"{self.title} is {terms!r}; give a function of (outputs, rows) that looks up the "
                "targets of those rows"
            )
        self._terms = terms
        self._arguments = _argument_count(terms)
        self._shape: tuple[int, ...] | None = None

    def names(self) -> list[str]:
        """After the first call."""
        count = self._shape[0] if self._shape else 0
        return [self.name] if count == 1 else [f"{self.name} {k}" for k in range(count)]

    def means(self, outputs: Any, rows: torch.Tensor, batch: Any) -> torch.Tensor:
        """A vector with the mean over the rows of each function that this one stands for."""
        terms = self._terms(*(outputs, rows, batch)[: self._arguments])
        if not isinstance(terms, torch.Tensor):
            raise self._wrong_shape(type(terms).__name__, len(rows))
        if not terms.is_floating_point():
            raise self.without_gradient()
        if self._arguments == 0 or (
            terms.ndim == 0 and self._is_of_weights(terms, outputs, rows, batch)
        ):
            means = terms.reshape(-1)
        elif terms.ndim in {1, 2} and terms.shape[0] == rows.shape[0]:
            wide = torch.promote_types(terms.dtype, torch.float32)
            means = terms.mean(0, keepdim=terms.ndim == 1, dtype=wide)
        else:
            raise self._wrong_shape(tuple(terms.shape), len(rows))
        self._shape = self._shape or ((1,) if self.kind == "loss" else tuple(means.shape))
        if means.shape != self._shape:
            raise self._wrong_shape(tuple(terms.shape), len(rows))
        return means

    def without_gradient(self) -> InputError:
        return InputError(
            f"{self.title} has no gradient in the module's weights; compute it within the "
            "function, from the outputs or from the module that the problem was given, with a "
            "sigmoid for a comparison"
        )

    def _is_of_weights(
        self, term: torch.Tensor, outputs: Any, rows: torch.Tensor, batch: Any
    ) -> bool:
        """A number that the rows bear on need not be a mean over them. The first call tells."""
        if self.kind == "loss" or self._shape is not None:
            return self.kind != "loss"
        if nodes_of([term]) & {each.grad_fn for each in _tensors_in(outputs)}:
            return False
        others = (
            self._terms(*(outputs, rows[[k] * len(rows)], batch)[: self._arguments])
            for k in (0, -1)
        )
        return all(torch.allclose(term, other, equal_nan=True) for other in others)

    def _wrong_shape(self, found: object, count: int) -> InputError:
        several = "" if self.kind == "loss" else ", or with the same number of columns in each call"
        if found == (count, count):
            several += ". A vector and a column broadcast to a square, so use outputs[:, 0]"
        return InputError(
            f"{self.title} returned {found} for {count} rows; return a tensor with one term for "
            f'each, as a loss does with reduction="none"{several}'
        )


def functions_of(kind: str, given: Mapping[str, Terms] | Terms | None) -> list[Function]:
    if callable(given):
        return [Function(kind, kind, given)]
    if given is not None and not isinstance(given, Mapping):
        raise InputError(
            f"the {kind} functions are a {type(given).__name__}; give a dict of them by name, or "
            "one function that returns a column for each"
        )
    return [Function(kind, str(name), terms) for name, terms in (given or {}).items()]


def nodes_of(results: Iterable[torch.Tensor]) -> set[Any]:
    """Those of their autograd graph."""
    seen = set()
    pending: list[Any] = [each.grad_fn for each in results]
    while pending:
        node = pending.pop()
        if node is not None and node not in seen:
            seen.add(node)
            pending += [earlier for earlier, _ in node.next_functions]
    return seen


def _tensors_in(value: Any) -> list[torch.Tensor]:
    if isinstance(value, Mapping | tuple | list):
        parts = value.values() if isinstance(value, Mapping) else value
        return [tensor for part in parts for tensor in _tensors_in(part)]
    return [value] if isinstance(value, torch.Tensor) else []


def _argument_count(terms: Terms) -> int:
    """Of (outputs, rows, batch): none if it needs none, else two unless it needs more."""
    try:
        signature = inspect.signature(
            terms.forward if isinstance(terms, torch.nn.Module) else terms
        )
    except (TypeError, ValueError):
        return 2
    each = signature.parameters.values()
    if all(one.default is not one.empty for one in each):
        return 0
    for count in (2, 3, 1):
        try:
            signature.bind(*range(count))
        except TypeError:
            continue
        return count
    return 2
