"""The user's loss and constraints."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import torch

from pmqs._native.host import InputError
from pmqs._torch.inputs import tensors_in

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
        self._columns: int | None = None

    def names(self) -> list[str]:
        """After the first call."""
        count = self._columns or 0
        return [self.name] if count == 1 else [f"{self.name} {k}" for k in range(count)]

    @property
    def takes_batch(self) -> bool:
        return self._arguments == 3

    def terms(self, outputs: Any, rows: torch.Tensor, batch: Any) -> torch.Tensor:
        """A vector, or a column for each function. One of the weights alone has a single row."""
        terms = self._terms(*(outputs, rows, batch)[: self._arguments])
        if not isinstance(terms, torch.Tensor):
            raise self._wrong_shape(type(terms).__name__, len(rows))
        if not terms.is_floating_point():
            raise self.without_gradient()
        found = tuple(terms.shape)
        if self._arguments == 0 or (not found and self._is_of_weights(terms, outputs, rows, batch)):
            terms = terms.reshape(1, -1)
        elif len(found) not in {1, 2} or found[0] != rows.shape[0]:
            raise self._wrong_shape(found, len(rows))
        columns = terms.shape[1] if terms.ndim == 2 else 1
        if self._columns is None:
            self._columns = 1 if self.kind == "loss" else columns
        if columns != self._columns:
            raise self._wrong_shape(found, len(rows))
        return terms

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
        if self.kind == "loss" or self._columns is not None:
            return self.kind != "loss"
        if nodes_of([term]) & {each.grad_fn for each in tensors_in(outputs)}:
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


def mean_of(terms: torch.Tensor) -> torch.Tensor:
    """A vector with an entry for each function."""
    wide = torch.promote_types(terms.dtype, torch.float32)
    return terms.mean(0, keepdim=terms.ndim == 1, dtype=wide)


def nodes_of(results: Iterable[Any]) -> set[Any]:
    """Those of the autograd graph that ends in these tensors or nodes."""
    seen = set()
    pending = [each.grad_fn if isinstance(each, torch.Tensor) else each for each in results]
    while pending:
        node = pending.pop()
        if node is not None and node not in seen:
            seen.add(node)
            pending += [earlier for earlier, _ in node.next_functions]
    return seen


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
