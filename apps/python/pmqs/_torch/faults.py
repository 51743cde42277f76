"""Reads flags from the device without waiting for it."""

import torch
from torch import Tensor


class LateFlags:
    """On the CPU the flags are known at once. An accelerator's are known some steps later."""

    def __init__(self) -> None:
        self._in_flight: tuple[Tensor, torch.Event] | None = None

    def any(self, flags: Tensor) -> bool:
        """Whether one of these, or of those from an earlier call, is known to be set."""
        if flags.device.type == "cpu":
            return bool(flags.numpy().any())
        accelerator = torch.accelerator.current_accelerator()
        if accelerator is None or accelerator.type != flags.device.type:
            return False
        if self._in_flight is None:
            copy, event = flags.to("cpu", non_blocking=True), torch.Event(flags.device)
            event.record(torch.accelerator.current_stream(flags.device))
            self._in_flight = copy, event
        elif self._in_flight[1].query():
            (copy, _), self._in_flight = self._in_flight, None
            return bool(copy.numpy().any())
        return False
