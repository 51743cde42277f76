"""The step in the weights. It mirrors adaptive_metric.hpp, and a test holds the two together."""

import math
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

_SLOPE_MEMORY, _SQUARE_MEMORY = 0.9, 0.999  # Adam's own values
_LEAST_ROOT = 1e-6  # of the typical one; below it lies rounding error
_EARLY, _SPACING = 200, 4  # in steps
TINY = 1e-30

VECTORS = ("origin", "slope", "squares", "discounted")
_SCALARS = (
    "length",
    "progress",
    "typical_root",
    "first_objective",
    "mean_objective",
    "first_slope",
)


class AdaptiveMetric:
    """Adam's running means over one flat vector, and a step length D by the rule of Prodigy."""

    origin: Tensor
    slope: Tensor
    squares: Tensor
    discounted: Tensor  # the sum of D² times the gradients
    length: Tensor  # D
    progress: Tensor  # that sum for their products with the way back to the start
    typical_root: Tensor
    first_objective: Tensor
    mean_objective: Tensor
    first_slope: Tensor

    def __init__(self, like: Tensor) -> None:
        self.count = 0
        for name in VECTORS:
            setattr(self, name, like.new_zeros(0))
        for name in _SCALARS:
            setattr(self, name, like.new_zeros(()))

    def observe(
        self, gradient: Tensor, objective: Tensor, x: Callable[[], Tensor] | None
    ) -> Tensor:
        """Turns the gradient into H, its running root mean square. Without `x`, D stays."""
        self.count += 1
        if self.count == 1:
            self.first_objective = objective
        self.mean_objective = self.mean_objective.lerp(objective, 0.1)
        if self.count <= _EARLY:
            self.first_slope = self.first_slope.where(self.first_slope > 0, gradient.norm())
        self.slope.lerp_(gradient, self._share_of_newest(_SLOPE_MEMORY))
        share = self._share_of_newest(_SQUARE_MEMORY)
        self.squares.mul_(1 - share).addcmul_(gradient, gradient, value=share)
        if self._is_due():
            self.typical_root = self.squares.mean().sqrt().clamp_min(TINY)
        if self.count % 64 == 0:  # a slope that only decays would become denormal, and slow
            self.slope.masked_fill_(self.slope.abs() < TINY, 0)
        lengthens = x is not None and self._is_due()
        if x is not None and lengthens:
            self._add_progress(x(), gradient)
        roots = torch.sqrt(self.squares, out=gradient).add_(self.typical_root, alpha=_LEAST_ROOT)
        if lengthens:
            self._lengthen(roots)
        return roots

    def scalars(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("count", *_SCALARS)}

    def _add_progress(self, x: Tensor, gradient: Tensor) -> None:
        steps = 1 if self.count <= _EARLY else _SPACING
        discount, weight = _SQUARE_MEMORY ** (steps / 2), steps * self.length.square()
        self.progress = discount * self.progress - weight * gradient.dot(x.sub_(self.origin))
        self.discounted.mul_(discount).addcmul_(gradient, weight)

    def _lengthen(self, roots: Tensor) -> None:
        """D grows while gradients point away from the start, until its noise is the loss's size."""
        size = torch.maximum(self.first_objective.abs(), self.mean_objective.abs())
        noisiest = (size / roots.sum()).where(size > 0, math.inf)
        if self.count == 1:
            self.length = self._first_length(noisiest)
        distance = self.progress / self.discounted.abs().sum().clamp_min(TINY)
        self.length = torch.maximum(self.length, torch.minimum(distance, noisiest))

    def _first_length(self, noisiest: Tensor) -> Tensor:
        """Well short of what the weights and the loss suggest, since D can only grow."""
        typical = self.origin.square().mean().sqrt()
        length = torch.minimum(1e-2 * noisiest, (1e-3 * typical).where(typical > 0, math.inf))
        is_known = length.isfinite() & ((typical > 0) | (self.typical_root > TINY))
        return length.where(is_known, 1e-6)

    def _is_due(self) -> bool:
        """After the first steps, what changes slowly is measured only now and then."""
        return self.count <= _EARLY or self.count % _SPACING == 0

    def _share_of_newest(self, memory: float) -> float:
        """Makes a running mean unbiased from the first step."""
        return (1 - memory) / (1 - memory**self.count)
