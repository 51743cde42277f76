"""Lends a module the weights that are being trained, and gives it its own back."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from pmqs._native.host import InputError
from pmqs._torch.double import is_narrow

# Threads that solve side by side may share a module, or a part of one. They hold it in turn.
TURN = threading.RLock()

Values = Sequence[tuple[torch.Tensor, torch.Tensor]]


class Weights:
    """A module's trained parameters and its modes, as they are when its problem is made."""

    def __init__(self, module: torch.nn.Module) -> None:
        _require_trainable(module)
        self.parameters = [each for each in module.parameters() if each.requires_grad]
        self.device = self.parameters[0].device
        self.dtype = self.parameters[0].dtype
        self.parts = list(module.modules())
        self.training_parts = [part for part in self.parts if part.training]
        self._sizes = [each.numel() for each in self.parameters]
        self._frozen: Values = []
        self._buffers: Values = []

    def note_constants(self) -> None:
        """Copies the other tensors as they are now, since another thread's run may change them."""
        module, trained = self.parts[0], {id(each) for each in self.parameters}
        with TURN:
            self._frozen = [
                (each, each.detach().clone())
                for each in module.parameters()
                if id(each) not in trained
            ]
            self._buffers = [(each, each.detach().clone()) for each in module.buffers()]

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

    @contextmanager
    def holding(
        self, x: ArrayLike, training: Sequence[torch.nn.Module], statistics: Values, *, double: bool
    ) -> Iterator[None]:
        """Puts x and the `statistics` into the module. Only the `training` parts are in that mode.

        The tensors stay the same objects, so whatever refers to them sees the values. At the end
        the module has its own values, modes and attributes again. The caller must have `TURN`.
        """
        buffers = [(tensor, value.clone()) for tensor, value in (*self._buffers, *statistics)]
        values = [*self.paired(x, double=double), *self._frozen, *buffers]
        parts = [(part, part.training, vars(part).copy()) for part in self.parts]
        own = [(tensor, tensor.data) for tensor, _ in values]
        try:
            for tensor, value in values:
                if double and tensor.dtype == torch.float64:
                    # A change of type cuts off the graphs that were built on the earlier values.
                    tensor.data = tensor.new_empty(0, dtype=torch.float32)
                tensor.data = value.double() if double and is_narrow(value) else value
            chosen = set(training)
            for part in self.parts:
                if part.training != (part in chosen):
                    part.training = part in chosen
            yield
        finally:
            for tensor, data in own:
                tensor.data = data
            for part, was_training, attributes in parts:
                for name in vars(part).keys() - attributes.keys():
                    del vars(part)[name]
                vars(part).update(attributes)
                if part.training != was_training:  # a scripted module keeps it elsewhere
                    part.training = was_training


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
