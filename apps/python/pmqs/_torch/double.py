"""Runs the functions that read a PyTorch module in double precision."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import torch
from torch.overrides import TorchFunctionMode

# These take few rows of a tensor that may hold all, so it is cheaper to widen their result.
_SELECTIONS = {"__getitem__", "__get__", "__len__", "dim", "index_select", "numel", "size"}
_NARROWINGS = {"float", "half", "bfloat16"}


class DoublePrecision(TorchFunctionMode):
    """Within it, each PyTorch call takes and gives doubles in place of narrower floats.

    A view that was taken of a parameter before `holding` shows the values that it holds now.
    """

    def __init__(self, parameters: Sequence[torch.Tensor]) -> None:
        """Is made before `holding` begins."""
        super().__init__()
        self._offsets = {id(parameter): parameter.storage_offset() for parameter in parameters}
        # With the original, which keeps its id from being used again.
        self._copies: dict[int, tuple[torch.Tensor, torch.Tensor]] = {}

    def __torch_function__(
        self,
        function: Callable[..., Any],
        types: object,
        arguments: tuple[Any, ...] = (),
        keywords: Mapping[str, Any] | None = None,
    ) -> Any:
        name = getattr(function, "__name__", "")
        if name in _NARROWINGS:
            function = torch.Tensor.double
        if name in _SELECTIONS and arguments and self._is_untouched(arguments[0]):
            given = (arguments[0], *self._widened(arguments[1:]))
        else:
            given = self._widened(arguments)
        result = function(*given, **{k: self._widened(v) for k, v in (keywords or {}).items()})
        return result.double() if is_narrow(result) else result

    def _is_untouched(self, value: object) -> bool:
        return id(value) not in self._copies and not self._is_old_view(value)

    def _is_old_view(self, value: Any) -> bool:
        return (
            isinstance(value, torch.Tensor)
            and id(value._base) in self._offsets
            and value.untyped_storage().data_ptr() != value._base.untyped_storage().data_ptr()
        )

    def _widened(self, value: Any) -> Any:
        if type(value) in {tuple, list}:
            return type(value)(map(self._widened, value))
        if isinstance(value, torch.dtype):
            return torch.float64 if value.is_floating_point else value
        if self._is_old_view(value):
            offset = value.storage_offset() - self._offsets[id(value._base)]
            return value._base.as_strided(value.shape, value.stride(), offset)
        if not is_narrow(value):
            return value
        if id(value) not in self._copies:  # one copy, so that what is written to it can be read
            self._copies[id(value)] = (value, value.double())
        return self._copies[id(value)][1]


def is_narrow(value: object) -> bool:
    return (
        isinstance(value, torch.Tensor)
        and value.is_floating_point()
        and value.dtype != torch.float64
    )
