"""Finds what the functions depend on besides x and the rows: noise, modes and earlier calls."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from pmqs._native.host import InputError
from pmqs._torch.double import DoublePrecision
from pmqs._torch.evaluator import Evaluator
from pmqs._torch.generators import Generator, seeded
from pmqs._torch.inputs import tensors_in, with_tensors
from pmqs._warnings import warn

_Tensors = Sequence[torch.Tensor]
_LAYERS_WITH_MODES = (torch.nn.modules.dropout._DropoutNd, torch.nn.modules.batchnorm._BatchNorm)
_NOT_REPEATABLE = "so the run cannot be repeated, and its figures hold for one draw"
_SEEDED = "draw from the global generators of torch, NumPy or random, which pmqs seeds"


def check_purity(evaluator: Evaluator, rows: torch.Tensor) -> None:
    """Tells the evaluator of any training mode, and of the generators that it must seed."""
    trial = _Trial(evaluator, rows)
    parts = evaluator.weights.training_parts
    evaluated, drawn = trial.fresh([], 0)
    trained, drawn_in_training = trial.fresh(parts, 0)
    evaluator.has_training_mode = (
        any(isinstance(part, _LAYERS_WITH_MODES) and getattr(part, "p", 1) > 0 for part in parts)
        or len(drawn_in_training) > len(drawn)
        or not _are_alike(evaluated, trained)
    )
    if not _are_alike(evaluated, trial.fresh([], 0)[0]):
        evaluator.is_random = True
        warn(
            f"the module or a function gives other values each time, {_NOT_REPEATABLE}; keep no "
            f"state between calls, and {_SEEDED}"
        )
    else:
        trial.check_state()
        if drawn and not all(_are_same(evaluated, trial.fresh([], key)[0]) for key in (1, 2, 3)):
            evaluator.is_random = True
            warn(
                "the module or a function is random in evaluation mode too, so the figures hold "
                "for one draw of its noise; give functional dropout training=self.training"
            )
    if evaluator.inputs.is_dataset:  # which may draw for some rows only, so all stay seeded
        _check_dataset(evaluator, rows)
    else:
        used = [*drawn, *drawn_in_training]
        evaluator.generators = [each for each in evaluator.generators if each in used]


def _check_dataset(evaluator: Evaluator, rows: torch.Tensor) -> None:
    def items(key: int) -> _Tensors:
        with evaluator.calling(key):
            return [each.to_dense() for each in tensors_in(evaluator.batch(rows, None))]

    first = items(0)
    if not _are_same(first, items(0)):
        evaluator.is_random = True
        warn(f"the Dataset gives other items each time, {_NOT_REPEATABLE}; {_SEEDED}")
    elif not all(_are_same(first, items(key)) for key in (1, 2, 3)):
        evaluator.is_random = True
        warn(
            "the Dataset augments its items at random, so the limits and the figures hold for one "
            "draw of them; to have them hold for the plain items, augment within the module, and "
            "only in training mode"
        )


class _Trial:
    """Calls on one batch, near the start. No weight is 0 there, which would hide earlier layers."""

    def __init__(self, evaluator: Evaluator, rows: torch.Tensor) -> None:
        self._evaluator = evaluator
        self._rows = rows
        self._x = evaluator.start.copy()
        zeros = self._x == 0
        self._x[zeros] = np.random.default_rng(0).uniform(0, 0.1, zeros.sum())
        self._double = evaluator.needs_double
        with evaluator.calling(0):
            self._batch, self._other_batch = (
                evaluator.inputs.batch(each, evaluator.weights.device, double=self._double)
                for each in (rows, (rows + 1) % evaluator.inputs.count)
            )

    def fresh(
        self, training: Sequence[torch.nn.Module], key: int
    ) -> tuple[_Tensors, list[Generator]]:
        """The terms of a first call, and the generators that it draws from."""
        generators = self._evaluator.generators
        with self._evaluator.ready(self._x, training, key, double=self._double) as precision:
            before = [each.position() for each in generators]
            terms = self._terms(precision)
            positions = zip(generators, before, strict=True)
            return terms, [each for each, position in positions if each.position() != position]

    def check_state(self) -> None:
        """Every call of a run finds the module as the run found it, so no state can build up."""
        evaluator, weights = self._evaluator, self._evaluator.weights
        settled = {*evaluator.norms, *weights.spectral_updates}
        training = [part for part in weights.training_parts if part not in settled]

        def after(calls: int) -> tuple[_Tensors, dict[str, torch.Tensor]]:
            with evaluator.ready(self._x, [], 0, double=self._double) as precision:
                weights.set_modes(training)
                for _ in range(calls):
                    with seeded(evaluator.generators, 0):
                        evaluator.outputs(with_tensors(torch.clone, self._other_batch), precision)
                state = _state_of(weights.module)
                weights.set_modes([])
                return self._terms(precision), state

        (first, start), (second, once), (_, twice) = after(0), after(1), after(2)
        if (names := _changed(start, once)) and not _are_alike(first, second):
            raise InputError(
                f"the module's outputs depend on {names}, which a call changes. pmqs keeps no "
                "such buffer or attribute from step to step, except those of BatchNorm and "
                "spectral_norm; set it before the run, and hold it fixed, as eval() does for most. "
                "Or train in your own loop, with pmqs.torch.Optimizer"
            )
        buffers = {name: once[name] for name, _ in weights.module.named_buffers() if name in once}
        if names := _changed(buffers, twice):
            warn(
                f"each call of the module changes the buffer {names}, but pmqs keeps no such "
                "change, so training will not update it"
            )

    def _terms(self, precision: DoublePrecision | None) -> _Tensors:
        batch = with_tensors(torch.clone, self._batch)  # the module may write to it
        return [each.detach() for each in self._evaluator.terms(self._rows, batch, precision)]


def _state_of(module: torch.nn.Module) -> dict[str, torch.Tensor]:
    """Copies of its buffers, and of the attributes that are numbers or tensors."""
    found: dict[str, Any] = dict(module.named_buffers())
    for prefix, part in module.named_modules():
        found |= {f"{prefix}.{name}".lstrip("."): each for name, each in vars(part).items()}
    return {
        name: each.detach().clone() if torch.is_tensor(each) else torch.tensor(float(each))
        for name, each in found.items()
        if isinstance(each, int | float) or (torch.is_tensor(each) and _is_plain(each))
    }


def _is_plain(tensor: torch.Tensor) -> bool:
    is_special = tensor.is_quantized or tensor.is_meta or tensor.is_nested
    return bool(tensor.layout == torch.strided and not is_special)


def _changed(before: dict[str, torch.Tensor], after: dict[str, torch.Tensor]) -> str:
    names = [
        f'"{name}"'
        for name, value in before.items()
        if name in after and not _are_same([value], [after[name]])
    ]
    return ", ".join(names[:4])


def _are_same(first: _Tensors, second: _Tensors) -> bool:
    return len(first) == len(second) and all(
        one.shape == other.shape and bool(((one == other) | (one.isnan() & other.isnan())).all())
        for one, other in zip(first, second, strict=True)
    )


def _are_alike(first: _Tensors, second: _Tensors) -> bool:
    """To within rounding, in each function's own units."""
    pairs = [(a.cpu().double(), b.cpu().double()) for a, b in zip(first, second, strict=True)]
    return all(
        torch.allclose(a, b, 1e-5, 1e-5 * float(a.nan_to_num(0, 0, 0).abs().sum()) / len(a), True)
        for a, b in pairs
    )
