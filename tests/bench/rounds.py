"""Medians over rounds in which the contestants take turns, so that all meet the same noise."""

import statistics
from collections.abc import Callable, Mapping

Measures = dict[str, float]
Contestant = Callable[[int], Measures]
"""Takes the number of the round, from 1, which is the seed of a contestant that samples."""


def medians(contestants: Mapping[str, Contestant], rounds: int) -> dict[str, Measures]:
    taken: dict[str, list[Measures]] = {name: [] for name in contestants}
    for seed in range(1, rounds + 1):
        for name, contestant in contestants.items():
            taken[name].append(contestant(seed))
    return {
        name: {key: statistics.median(run[key] for run in runs) for key in runs[0]}
        for name, runs in taken.items()
    }
