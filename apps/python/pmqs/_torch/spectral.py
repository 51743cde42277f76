"""Gives `spectral_norm` the singular vectors that its power iteration would settle at.

They are then a function of the weights, and need not be carried from one step to the next.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import torch
from torch.nn.utils.parametrizations import _SpectralNorm
from torch.nn.utils.parametrize import ParametrizationList
from torch.nn.utils.spectral_norm import SpectralNorm


def spectral_updates(parts: Sequence[torch.nn.Module]) -> dict[Any, Callable[[], None]]:
    """By each part that has such vectors, a function that sets them.

    Those of a frozen weight in evaluation mode stay as they are.
    """
    updates: dict[Any, Callable[[], None]] = {}
    for part in parts:
        if not part.training and not any(each.requires_grad for each in part.parameters(False)):
            continue
        if isinstance(part, ParametrizationList):
            for norm in part:
                if isinstance(norm, _SpectralNorm) and hasattr(norm, "_u"):
                    updates[norm] = partial(_update_parametrization, part, norm)
        elif hooks := [
            hook for hook in part._forward_pre_hooks.values() if isinstance(hook, SpectralNorm)
        ]:
            updates[part] = partial(_update_hooks, part, hooks)
    return updates


def _update_parametrization(chain: Any, norm: Any) -> None:
    def update(_: object, weights: tuple[torch.Tensor]) -> None:
        _set_leading_vectors(norm._reshape_weight_to_matrix(weights[0]), norm._u, norm._v)

    with torch.no_grad(), norm.register_forward_pre_hook(update):
        chain()  # other parametrizations may come before the norm


def _update_hooks(part: torch.nn.Module, hooks: Sequence[Any]) -> None:
    for hook in hooks:
        weight, left, right = (getattr(part, f"{hook.name}_{end}") for end in ("orig", "u", "v"))
        _set_leading_vectors(hook.reshape_weight_to_matrix(weight.detach()), left, right)


def _set_leading_vectors(matrix: torch.Tensor, left: torch.Tensor, right: torch.Tensor) -> None:
    """From the smaller Gram matrix, which is quicker than a singular value decomposition."""
    if matrix.shape[0] > matrix.shape[1]:
        matrix, left, right = matrix.T, right, left
    matrix = matrix.cpu().double()
    gram = matrix @ matrix.T
    if gram.isfinite().all() and gram.any():
        leading = torch.linalg.eigh(gram).eigenvectors[:, -1]
        image = leading @ matrix
        left.copy_(leading)
        right.copy_(image / image.norm())
