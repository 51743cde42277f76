"""Lends a module the weights that are being trained, and gives it its own back."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import combinations
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from pmqs._native.host import InputError
from pmqs._torch.double import is_narrow
from pmqs._torch.spectral import spectral_updates

# Threads that solve side by side may share a module, or a part of one. They hold it in turn.
TURN = threading.RLock()

Values = Sequence[tuple[torch.Tensor, torch.Tensor]]


class Weights:
    """A module's trained parameters and its modes, as they are when its problem is made."""

    def __init__(self, module: torch.nn.Module) -> None:
        _require_trainable(module)
        self.module = module
        self.parameters = [each for each in module.parameters() if each.requires_grad]
        self.device = self.parameters[0].device
        self.parts = list(module.modules())
        self.training_parts = [part for part in self.parts if part.training]
        self.spectral_updates = spectral_updates(self.parts)
        self._sizes = [each.numel() for each in self.parameters]
        self._frozen: Values = []
        self._buffers: Values = []

    def note_constants(self) -> None:
        """Copies the other tensors as they are now, since another thread's run may change them."""
        module, trained = self.module, {id(each) for each in self.parameters}
        with TURN:
            _require_own_memory(module, trained)
            self._frozen = [
                (each, each.detach().clone())
                for each in module.parameters()
                if id(each) not in trained
            ]
            self._buffers = [(each, each.detach().clone()) for each in module.buffers()]

    def devices(self) -> set[torch.device]:
        return {each.device for each in self.module.parameters()}

    def dtypes(self) -> list[torch.dtype]:
        """The floating types of the parameters, with those of the trained ones first."""
        parameters = (*self.parameters, *self.module.parameters())
        return list(dict.fromkeys(each.dtype for each in parameters if each.is_floating_point()))

    def has_narrow_body(self) -> bool:
        """Whether its frozen weights of 16 bits outnumber the trained ones."""
        halves = {torch.float16, torch.bfloat16}
        return sum(each.numel() for each, _ in self._frozen if each.dtype in halves) > sum(
            self._sizes
        )

    def flattened(self) -> NDArray[np.float64]:
        return np.concatenate(
            [each.detach().cpu().double().numpy().ravel() for each in self.parameters]
        )

    def paired(self, x: ArrayLike, *, double: bool = False) -> Values:
        """Each parameter with its part of x, on its device."""
        vector = torch.from_numpy(np.require(x, np.float64, ["C", "W"]))
        if vector.shape != (sum(self._sizes),):
            raise InputError(
                f"x has the shape {tuple(vector.shape)}; give {sum(self._sizes)} numbers"
            )
        return [
            (
                each,
                torch.empty_like(each, dtype=torch.float64 if double else None).copy_(
                    part.view_as(each)
                ),
            )
            for each, part in zip(self.parameters, vector.split(self._sizes), strict=True)
        ]

    def load(self, x: ArrayLike, statistics: Values, *, is_final: bool = True) -> None:
        """Autograd learns only of a final change, which spoils the graphs that the user holds."""
        with torch.no_grad():
            for tensor, value in (*self.paired(x), *statistics):
                (tensor if is_final else tensor.data).copy_(value)
        self.module.eval()
        for update in self.spectral_updates.values():
            update()

    @contextmanager
    def loaded(self, x: ArrayLike, statistics: Values) -> Iterator[None]:
        """The module is as `load` leaves it, until the end. The caller must have `TURN`."""
        own = [(each.data, each.detach().clone()) for each in self.parameters]
        copies = [(each, each.detach().clone()) for each, _ in (*self._frozen, *self._buffers)]
        try:
            with self._replacing(copies):
                self.load(x, statistics, is_final=False)
                yield
        finally:
            for memory, value in own:
                memory.copy_(value)

    @contextmanager
    def holding(
        self,
        x: ArrayLike,
        training: Sequence[torch.nn.Module],
        statistics: Values,
        *,
        double: bool = False,
    ) -> Iterator[None]:
        """Puts x and the `statistics` into the module. Only the `training` parts are in that mode.

        The tensors stay the same objects, so whatever refers to them sees the values. The caller
        must have `TURN`.
        """
        buffers = [(tensor, value.clone()) for tensor, value in (*self._buffers, *statistics)]
        with self._replacing([*self.paired(x, double=double), *self._frozen, *buffers], double):
            self.set_modes(training)
            for update in self.spectral_updates.values():
                update()
            yield

    def set_modes(self, training: Sequence[torch.nn.Module]) -> None:
        chosen = set(training)
        for part in self.parts:
            if part.training != (part in chosen):
                part.training = part in chosen

    @contextmanager
    def _replacing(self, values: Values, double: bool = False) -> Iterator[None]:
        """At the end the module has its own values, modes, attributes and tensors again."""
        modes = [part for part in self.parts if part.training]
        tables = [
            (table, table.copy() if isinstance(table, dict) else dict(table.items()))
            for part in self.parts
            for table in (vars(part), part._buffers, part._parameters)
        ]
        own = [(tensor, tensor.data) for tensor, _ in values]
        try:
            for tensor, value in values:
                if double and tensor.dtype == torch.float64:
                    # A change of type cuts off the graphs that were built on the earlier values.
                    tensor.data = tensor.new_empty(0, dtype=torch.float32)
                tensor.data = value.double() if double and is_narrow(value) else value
            yield
        finally:
            for tensor, data in own:
                tensor.data = data
            for table, entries in tables:
                _restore(table, entries)
            self.set_modes(modes)  # a scripted module keeps its mode elsewhere


def _restore(table: Any, entries: dict[str, Any]) -> None:
    if isinstance(table, dict):
        table.update(entries)
        if len(table) > len(entries):
            for name in table.keys() - entries.keys():
                del table[name]
    else:  # a scripted module's
        for name, entry in entries.items():
            table[name] = entry


def _require_own_memory(module: torch.nn.Module, trained: set[int]) -> None:
    """Tensors that overlap would be trained apart, and then overwrite each other in `load`."""
    by_storage: dict[object, list[tuple[str, torch.Tensor]]] = {}
    for name, each in (*module.named_parameters(), *module.named_buffers()):
        if each.layout == torch.strided and each.numel():
            storage = (each.device, each.untyped_storage().data_ptr())
            by_storage.setdefault(storage, []).append((name, each))
    for sharing in by_storage.values():
        for (name, one), (other_name, other) in combinations(sharing, 2):
            if {id(one), id(other)} & trained and _overlap(one, other):
                raise InputError(
                    f'"{name}" and "{other_name}" of the module share memory; to tie them, use one '
                    "Parameter in both places, or take its transpose or slice within forward, and "
                    "otherwise clone one. Or train in your own loop, with pmqs.torch.Optimizer"
                )


def _overlap(one: torch.Tensor, other: torch.Tensor) -> bool:
    """Disjoint parts of one flat vector, or columns of one matrix, do not."""

    def end(tensor: torch.Tensor) -> int:
        steps = zip(tensor.shape, tensor.stride(), strict=True)
        return int(tensor.storage_offset() + sum((size - 1) * step for size, step in steps) + 1)

    if end(one) <= other.storage_offset() or end(other) <= one.storage_offset():
        return False
    marks = torch.zeros(max(end(one), end(other)), dtype=torch.bool)
    marks.as_strided(one.shape, one.stride(), one.storage_offset()).fill_(True)
    return bool(marks.as_strided(other.shape, other.stride(), other.storage_offset()).any())


def _require_trainable(module: object) -> None:
    if not isinstance(module, torch.nn.Module):
        raise InputError(f"the module is a {type(module).__name__}; give a torch.nn.Module")
    for name, each in module.named_parameters():
        if torch.nn.parameter.is_lazy(each):
            raise InputError(
                f'the parameter "{name}" has no shape yet; call the module once on some rows'
            )
        if each.is_meta:
            raise InputError(f'the parameter "{name}" has no values; load them, or use to_empty')
        if each.requires_grad and each.is_complex():
            raise InputError(
                f'the parameter "{name}" is complex; keep its two parts as real parameters'
            )
    if not any(each.requires_grad for each in module.parameters()):
        raise InputError("the module has no parameter that requires a gradient; unfreeze one")
