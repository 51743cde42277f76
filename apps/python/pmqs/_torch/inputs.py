"""The rows that a module is called on."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch.utils.data import DataLoader, Dataset, IterableDataset, TensorDataset, default_collate

from pmqs._native.host import InputError

_MEND = "give a tensor, a tuple or dict of tensors with a row for each sample, or a Dataset"


class Inputs:
    """A batch has the form of the inputs, or of a Dataset's items: a tensor, a tuple or a dict."""

    def __init__(self, given: Any, module: torch.nn.Module) -> None:
        if isinstance(given, DataLoader):
            raise InputError(
                "the inputs are a DataLoader; give its dataset, since pmqs draws the batches"
            )
        self._module = module
        self._takes = _parameters_of(module)
        self._has_targets = isinstance(given, Dataset) or _is_dataset_like(given)
        self._dataset: Any = None
        self._tensors: Any = None
        self.rows_device = torch.device("cpu")
        if type(given) is TensorDataset:
            given = given.tensors
        if isinstance(given, Dataset) or _is_dataset_like(given):
            if isinstance(given, IterableDataset) or not hasattr(given, "__len__"):
                raise InputError(
                    "the Dataset has no rows by number; give one with __len__ and __getitem__"
                )
            self._dataset = given
            self.count = len(given)
        else:
            self._tensors = _mapped(_as_tensor, given)
            self.count = _common_length(self._tensors)
            self.rows_device = _leaves(self._tensors)[0].device
        if self.count == 0:
            raise InputError("the inputs have no rows; give one or more")

    @property
    def may_be_random(self) -> bool:
        """A Dataset may augment its items."""
        return self._dataset is not None

    def batch(self, rows: torch.Tensor, device: torch.device, dtype: torch.dtype) -> Any:
        def placed(value: Any) -> Any:
            if not isinstance(value, torch.Tensor):
                return value
            return value.to(device, dtype if value.is_floating_point() else value.dtype)

        if self._dataset is None:
            return _mapped(
                lambda each: placed(each.index_select(0, rows.to(each.device))), self._tensors
            )
        items = [self._dataset[row] for row in rows.tolist()]
        try:
            return _mapped(placed, default_collate(items))
        except (RuntimeError, TypeError) as fault:
            raise InputError(
                f"the Dataset's items cannot be stacked ({fault}); make them tensors of one shape, "
                "by padding if need be"
            ) from fault

    def require_finite(self) -> None:
        """For when the functions are not finite at the start."""
        for tensor in [] if self._tensors is None else _leaves(self._tensors):
            if len(places := (~tensor.isfinite()).nonzero()):
                raise InputError(
                    f"row {int(places[0, 0])} of the inputs is not finite, and so the functions "
                    "are not; fill such values in, or leave their rows out"
                )

    def call(self, batch: Any) -> Any:
        """Gives the module those parts of the batch that it takes. The rest may be targets."""
        kinds = {each.kind for each in self._takes}
        if isinstance(batch, dict):
            names = {each.name for each in self._takes}
            takes_all = inspect.Parameter.VAR_KEYWORD in kinds
            chosen = {key: each for key, each in batch.items() if takes_all or key in names}
            return self._module(**chosen) if chosen else self._module(batch)
        if not isinstance(batch, tuple):
            return self._module(batch)
        places = [each for each in self._takes if each.kind <= each.POSITIONAL_OR_KEYWORD]
        if self._has_targets:
            count = max(sum(each.default is each.empty for each in places), 1)
        else:
            count = len(batch) if inspect.Parameter.VAR_POSITIONAL in kinds else len(places)
        return self._module(*batch[:count])


def _parameters_of(module: torch.nn.Module) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(module.forward).parameters.values())
    except (TypeError, ValueError):  # a scripted module has no signature
        return list(inspect.signature(lambda *args, **keywords: None).parameters.values())


def _is_dataset_like(given: object) -> bool:
    """Those of other libraries have the two methods, but not the base class."""
    plain = (torch.Tensor, Mapping, tuple, list, str)
    has_rows = hasattr(given, "__getitem__") and hasattr(given, "__len__")
    return has_rows and not isinstance(given, plain) and not hasattr(given, "__array__")


def _mapped(function: Any, value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: function(each) for key, each in value.items()}
    arrays = (torch.Tensor, np.ndarray)
    if isinstance(value, tuple | list) and any(isinstance(each, arrays) for each in value):
        return tuple(map(function, value))
    return function(value)


def _leaves(value: Any) -> list[torch.Tensor]:
    if isinstance(value, dict):
        return list(value.values())
    return list(value) if isinstance(value, tuple) else [value]


def _as_tensor(value: Any) -> torch.Tensor:
    try:
        tensor = torch.as_tensor(value.to_numpy(copy=True) if hasattr(value, "iloc") else value)
    except (RuntimeError, TypeError, ValueError) as fault:
        raise InputError(
            f"the inputs hold a {type(value).__name__} that is not numbers; {_MEND}"
        ) from fault
    if tensor.ndim == 0:
        raise InputError(f"the inputs hold a single number; {_MEND}")
    return tensor.detach()


def _common_length(tensors: Any) -> int:
    lengths = [len(each) for each in _leaves(tensors)]
    if len(set(lengths)) != 1:
        raise InputError(f"the inputs have {lengths} rows; {_MEND}")
    return lengths[0]
