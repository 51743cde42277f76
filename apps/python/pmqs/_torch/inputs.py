"""The rows that a module is called on."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import torch
from torch.utils.data import DataLoader, Dataset, IterableDataset, TensorDataset, default_collate

from pmqs._native.host import InputError
from pmqs._warnings import warn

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
        self.parameters: list[torch.Tensor] = []  # which the user may take to be trained
        # The probe sets these two.
        self.stacks_lists = False
        self.casts: dict[Any, torch.dtype] = {}  # by the part of a batch, for the module alone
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
            self._tensors = _mapped(_as_table, given)
            self.count = _common_length(self._tensors)
            self.rows_device = next(iter(tensors_in(self._tensors)), torch.empty(0)).device
            self.parameters = [
                each
                for each in tensors_in(given)
                if isinstance(each, torch.nn.Parameter) and each.requires_grad
            ]
        if self.count == 0:
            raise InputError("the inputs have no rows; give one or more")

    @property
    def is_dataset(self) -> bool:
        return self._dataset is not None

    def batch(self, rows: torch.Tensor, device: torch.device, *, double: bool) -> Any:
        """Its tensors keep their types, unless they are to be double or the device has none."""

        def placed(tensor: torch.Tensor) -> torch.Tensor:
            dtype = torch.float64 if double and tensor.is_floating_point() else tensor.dtype
            lacks_type = dtype == torch.float64 and device.type == "mps"
            return tensor.to(device, torch.float32 if lacks_type else dtype)

        if self._dataset is None:
            return _mapped(lambda each: placed(_rows_of(each, rows)), self._tensors)
        items = [self._dataset[row] for row in rows.tolist()]
        try:
            batch = default_collate(list(map(_stacked, items)) if self.stacks_lists else items)
        except (RuntimeError, TypeError, ValueError) as fault:
            raise InputError(
                f"the Dataset's items cannot be stacked ({fault}); make them tensors of one shape, "
                "by padding if need be"
            ) from fault
        return _mapped(lambda part: with_tensors(placed, part), batch)

    def require_finite(self) -> None:
        """For when the functions are not finite at the start."""
        for tensor in tensors_in(self._tensors):
            if tensor.layout == torch.strided and len(places := (~tensor.isfinite()).nonzero()):
                raise InputError(
                    f"row {int(places[0, 0])} of the inputs is not finite, and so the functions "
                    "are not; fill such values in, or leave their rows out"
                )

    def call(self, batch: Any, *, double: bool) -> Any:
        """Gives the module those parts of the batch that it takes. The rest may be targets."""
        parts = _parts(batch)
        for key, dtype in () if double else self.casts.items():
            parts[key] = _cast(parts[key], dtype)
        taken = {key: parts[key] for key in self._taken(batch)}
        if not isinstance(batch, dict):
            return self._module(*taken.values())
        return self._module(**taken) if taken else self._module(parts)

    def warn_of_unused(self, batch: Any, *, is_read: bool) -> None:
        """Of parts that may be meant for optional arguments. `is_read` by a function, or not."""
        taken = self._taken(batch)
        left = [key for key in _parts(batch) if key not in taken]
        if isinstance(batch, dict):
            left = [] if is_read or not taken else left
            free = [each for each in self._takes if each.name not in taken]
        else:
            left = left[:-1] if is_read else left  # the last part is taken to be the target
            free = self._takes[len(taken) :]
        names = [
            each.name
            for each in free
            if each.kind != each.VAR_KEYWORD and not isinstance(each.default, bool | str)
        ]
        if left and names:
            warn(
                f"the module is not given the part {left[0]!r} of each batch, and its forward runs "
                f"without {', '.join(names[:4])}; if they belong together, make the inputs or the "
                "Dataset's items a dict with forward's names, and otherwise leave that part out"
            )

    def _taken(self, batch: Any) -> list[Any]:
        """The keys of the parts that the module is called with."""
        kinds = {each.kind for each in self._takes}
        if isinstance(batch, dict):
            names = {each.name for each in self._takes}
            return [key for key in batch if inspect.Parameter.VAR_KEYWORD in kinds or key in names]
        if not isinstance(batch, tuple):
            return [0]
        places = [each for each in self._takes if each.kind <= each.POSITIONAL_OR_KEYWORD]
        if self._has_targets:
            count = max(sum(each.default is each.empty for each in places), 1)
        else:
            count = len(batch) if inspect.Parameter.VAR_POSITIONAL in kinds else len(places)
        return list(range(min(count, len(batch))))


def tensors_in(value: Any) -> list[torch.Tensor]:
    if isinstance(value, Mapping | tuple | list):
        parts = value.values() if isinstance(value, Mapping) else value
        return [tensor for part in parts for tensor in tensors_in(part)]
    return [value] if isinstance(value, torch.Tensor) else []


def with_tensors(change: Callable[[torch.Tensor], torch.Tensor], value: Any) -> Any:
    """A copy of the nested value, in which each tensor is changed."""
    if type(value) is dict:
        return {key: with_tensors(change, each) for key, each in value.items()}
    if type(value) in {tuple, list}:
        return type(value)(with_tensors(change, each) for each in value)
    return change(value) if isinstance(value, torch.Tensor) else value


def floating_parts(batch: Any) -> list[Any]:
    """Their keys."""
    parts = _parts(batch).items()
    return [key for key, part in parts if any(map(torch.is_floating_point, tensors_in(part)))]


def _parts(batch: Any) -> dict[Any, Any]:
    if isinstance(batch, dict):
        return dict(batch)
    return dict(enumerate(batch)) if isinstance(batch, tuple) else {0: batch}


def _cast(part: Any, dtype: torch.dtype) -> Any:
    return with_tensors(lambda each: each.to(dtype) if each.is_floating_point() else each, part)


def _parameters_of(module: torch.nn.Module) -> list[inspect.Parameter]:
    if isinstance(module, torch.nn.DataParallel):
        return _parameters_of(module.module)
    forward = getattr(module, "_orig_mod", module).forward  # within torch.compile
    try:
        return list(inspect.signature(forward).parameters.values())
    except (TypeError, ValueError):  # a scripted module has no signature
        return list(inspect.signature(lambda *args, **keywords: None).parameters.values())


def _is_numbers(value: Any) -> bool:
    """A list of numbers, or of such lists."""
    if not isinstance(value, list) or not value:
        return False
    return all(isinstance(each, int | float | np.number) or _is_numbers(each) for each in value)


def _stacked(item: Any) -> Any:
    """With arrays for its lists of numbers, which PyTorch would collate entry by entry."""
    if _is_numbers(item):
        return np.array(item)
    if isinstance(item, Mapping):
        return {key: _stacked(each) for key, each in item.items()}
    return [_stacked(each) for each in item] if isinstance(item, tuple | list) else item


def _rows_of(table: Any, rows: torch.Tensor) -> torch.Tensor:
    if not isinstance(table, torch.Tensor):
        return torch.from_numpy(table[rows.cpu().numpy()].toarray())
    rows = rows.to(table.device)
    if table.layout != torch.sparse_csr:
        if table.requires_grad:
            return table.detach().index_select(0, rows).requires_grad_()
        return table.index_select(0, rows)
    starts = table.crow_indices()[rows].long()
    counts = table.crow_indices()[rows + 1] - starts
    ends = torch.cat([counts.new_zeros(1), counts.cumsum(0)])
    places = (starts - ends[:-1]).repeat_interleave(counts)
    places += torch.arange(len(places), device=table.device)
    columns, values = table.col_indices()[places].long(), table.values()[places]
    shape = (len(rows), *table.shape[1:])
    return torch.sparse_csr_tensor(ends, columns, values, shape, check_invariants=False)


def _is_dataset_like(given: object) -> bool:
    """Those of other libraries have the two methods, but not the base class."""
    plain = (torch.Tensor, Mapping, tuple, list, str)
    has_rows = hasattr(given, "__getitem__") and hasattr(given, "__len__")
    is_array = hasattr(given, "__array__") or hasattr(given, "tocsr")
    return has_rows and not isinstance(given, plain) and not is_array


def _mapped(function: Any, value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: function(each) for key, each in value.items()}
    if isinstance(value, tuple | list) and any(
        isinstance(each, torch.Tensor | np.ndarray) or hasattr(each, "tocsr") for each in value
    ):
        return tuple(map(function, value))
    return function(value)


def _as_table(value: Any) -> Any:
    """A tensor, or a CSR matrix of SciPy's."""
    if hasattr(value, "tocsr"):
        return value.tocsr()
    try:
        tensor = torch.as_tensor(value.to_numpy(copy=True) if hasattr(value, "iloc") else value)
    except (RuntimeError, TypeError, ValueError) as fault:
        raise InputError(
            f"the inputs hold a {type(value).__name__} that is not numbers; {_MEND}"
        ) from fault
    if tensor.ndim == 0:
        raise InputError(f"the inputs hold a single number; {_MEND}")
    if tensor.layout in {torch.strided, torch.sparse_coo}:
        # A user asks for the gradient of a leaf, while that of other tensors is incidental.
        return tensor.detach().requires_grad_(tensor.is_leaf and tensor.requires_grad)
    if tensor.ndim != 2:
        raise InputError(f"the inputs hold a {tensor.layout} tensor that is no matrix; use COO")
    tensor = tensor.detach()
    return tensor if tensor.layout == torch.sparse_csr else tensor.to_sparse().to_sparse_csr()


def _common_length(tensors: Any) -> int:
    lengths = [each.shape[0] for each in _parts(tensors).values()]
    if len(set(lengths)) != 1:
        raise InputError(f"the inputs have {lengths} rows; {_MEND}")
    return int(lengths[0])
