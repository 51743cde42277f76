"""The global random number generators that a module, a function or a Dataset may draw from."""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch


@dataclass(frozen=True)
class Generator:
    get_state: Callable[[], Any]
    set_state: Callable[[Any], object]
    seed: Callable[[int], object]

    def position(self) -> object:
        """Compares equal until a number is drawn."""
        state = self.get_state()
        parts = state if isinstance(state, tuple) else (state,)
        arrays = (torch.Tensor, np.ndarray)
        return [part.tolist() if isinstance(part, arrays) else part for part in parts]


def torch_generators(devices: Iterable[torch.device]) -> list[Generator]:
    """That of the CPU and those of these devices. `torch.manual_seed` would seed every GPU."""
    cpu = torch.default_generator
    others = [_of_device(device) for device in devices if device.type != "cpu"]
    return [Generator(cpu.get_state, cpu.set_state, cpu.manual_seed), *others]


def python_generators() -> list[Generator]:
    legacy: Any = np.random  # the functions of this module share one generator
    return [
        Generator(random.getstate, random.setstate, random.seed),
        Generator(legacy.get_state, legacy.set_state, lambda key: legacy.seed(divmod(key, 2**32))),
    ]


@contextmanager
def seeded(generators: Sequence[Generator], key: int) -> Iterator[None]:
    """At the end they are where they were."""
    states = [each.get_state() for each in generators]
    try:
        for each in generators:
            each.seed(key)
        yield
    finally:
        for each, state in zip(generators, states, strict=True):
            each.set_state(state)


def _of_device(device: torch.device) -> Generator:
    backend = getattr(torch, device.type)

    def set_state(state: torch.Tensor) -> None:
        backend.set_rng_state(state, device)

    return Generator(
        lambda: backend.get_rng_state(device),
        set_state,
        lambda key: set_state(torch.Generator(device).manual_seed(key).get_state()),
    )
