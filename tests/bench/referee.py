"""Times a solver to the first moment at which it meets each accuracy."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from bench.problems import Evaluation
from bench.rounds import Measures


def power_of_ten(value: float) -> str:
    return f"1e{math.log10(value):.0f}"


@dataclass(frozen=True)
class Accuracy:
    gap: float
    violation: float

    def __str__(self) -> str:
        return f"gap {power_of_ten(self.gap)}, violation {power_of_ten(self.violation)}"

    def shortfall(self, objective: float, violation: float, optimum: float) -> float:
        """At most 1 where the accuracy is met. The gap is relative, and counts on both sides."""
        if not math.isfinite(objective + violation):
            return math.inf
        return max(abs(objective / optimum - 1) / self.gap, violation / self.violation)


TIGHT = Accuracy(1e-4, 1e-5)
LOOSE = Accuracy(1e-2, 1e-3)


class RaceOver(Exception):  # noqa: N818
    """Unwinds a solver that has met every accuracy or has run out of time."""


class Referee:
    """Serves one run. `reached` has the seconds for each accuracy, infinite until it is met."""

    def __init__(self, optimum: float, accuracies: Sequence[Accuracy], cap: float) -> None:
        self.optimum = optimum
        self.accuracies = accuracies
        self.cap = cap
        self.reached: Measures = {str(accuracy): math.inf for accuracy in accuracies}
        self.closest = math.inf
        self.began = time.perf_counter()

    def start(self) -> None:
        """Restarts the clock, for a solver whose set-up does not count."""
        self.began = time.perf_counter()

    @contextmanager
    def clock_stopped(self) -> Iterator[None]:
        stopped = time.perf_counter()
        yield
        self.began += time.perf_counter() - stopped

    def see(self, evaluation: Evaluation) -> None:
        now = time.perf_counter() - self.began
        with self.clock_stopped():
            for accuracy in self.accuracies:
                short = accuracy.shortfall(evaluation.objective, evaluation.violation, self.optimum)
                self.closest = min(self.closest, short)
                if short <= 1:
                    self.reached[str(accuracy)] = min(self.reached[str(accuracy)], now)
        if now > self.cap or max(self.reached.values()) < math.inf:
            raise RaceOver

    def time(self, solve: Callable[["Referee"], object]) -> Measures:
        self.start()
        with suppress(RaceOver):
            solve(self)
        return self.reached
