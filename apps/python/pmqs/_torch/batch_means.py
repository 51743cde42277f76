"""What a training loop hands to the optimiser for one batch."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import torch
from torch import Tensor

from pmqs._native.host import InputError

Means: TypeAlias = Tensor | Sequence[Tensor] | Mapping[str, Tensor] | None


def parts_of(given: Means, kind: str) -> list[tuple[str, Tensor]]:
    """Each with its name, and as a vector."""
    if given is None:
        return []
    named: list[tuple[str, object]]
    if isinstance(given, Mapping):
        named = [(f'the {kind} "{name}"', value) for name, value in given.items()]
    elif isinstance(given, list | tuple):
        named = [(f"{kind} {k}", value) for k, value in enumerate(given)]
    else:
        named = [(kind, given)]
    parts = []
    for name, value in named:
        if not isinstance(value, Tensor) or value.ndim > 1:
            found = (
                f"has the shape {tuple(value.shape)}"
                if isinstance(value, Tensor)
                else f"is {value!r}"
            )
            raise InputError(
                f"{name} {found}; give the batch's mean as a tensor, or a vector of means"
            )
        parts.append((name, value if value.ndim == 1 else value[None]))
    return parts


def names_of(parts: list[tuple[str, Tensor]]) -> list[str]:
    """One for each entry. Refuses a part that has no gradient."""
    names = []
    for name, value in parts:
        if not value.requires_grad and not value.isnan().all():
            raise InputError(
                f"{name} has no gradient; compute it from the model's outputs with smooth "
                "functions, such as a sigmoid in place of a comparison, and give the real rate as "
                "measured="
            )
        names += [name] if len(value) == 1 else [f"{name}[{k}]" for k in range(len(value))]
    return names


def joined(parts: list[tuple[str, Tensor]], like: Tensor) -> Tensor:
    vectors = [value for _, value in parts] or [like.new_zeros(0)]
    return (vectors[0] if len(vectors) == 1 else torch.cat(vectors)).to(like)
