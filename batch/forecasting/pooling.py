"""Computes several instruments' jobs in the same calls.

A night has one window for each lookback, and a call of the methods costs about as much as fifty windows do.
A row's numbers do not depend on the other rows, so they are those that `compute` gives.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from batch.arrays import Floats
from batch.forecasting.compute import NUMBERS, Computed, Job, ReturnWindows, compute

Work = tuple[ReturnWindows, Sequence[Job]]  # one instrument's


def compute_together(works: Sequence[Work]) -> list[list[Computed]]:
    """For each instrument, the results of its jobs in their order."""
    every = [(source.returns, job) for source, jobs in works for job in jobs]
    results: dict[int, Computed] = {}
    for number, (_, job) in enumerate(every):
        if number not in results:
            alike = [n for n, (_, other) in enumerate(every) if _are_alike(job, other)]
            results |= zip(alike, _compute_as_one([every[n] for n in alike]), strict=True)
    in_order = (results[number] for number in range(len(every)))
    return [[next(in_order) for _ in jobs] for _, jobs in works]


def _are_alike(one: Job, other: Job) -> bool:
    same_windows = (one.lookback, one.side) == (other.lookback, other.side)
    return same_windows and one.inputs.keys() == other.inputs.keys() and one.series == other.series


def _compute_as_one(parts: Sequence[tuple[Floats, Job]]) -> Iterator[Computed]:
    """Every window is laid after the last, as if one instrument had them all."""
    jobs = [job for _, job in parts]
    lookback, days = jobs[0].lookback, np.concatenate([job.days for job in jobs])

    def end_to_end(figures: Sequence[Floats]) -> Floats:
        pairs = zip(figures, jobs, strict=True)
        return np.concatenate(
            [ReturnWindows(one).windows(job.positions, lookback) for one, job in pairs]
        ).ravel()

    inputs = {name: end_to_end([job.inputs[name] for job in jobs]) for name in jobs[0].inputs}
    joint = replace(jobs[0], positions=lookback * np.arange(1, len(days) + 1), days=days, inputs=inputs)
    (whole,) = compute(ReturnWindows(end_to_end([returns for returns, _ in parts])), [joint])
    start = 0
    for job in jobs:
        own = slice(start, start := start + len(job.days))
        matrices = {name: getattr(whole, name)[:, own] for name in (*NUMBERS, "status")}
        fitted = {name: values[own] for name, values in whole.fitted.items()}
        yield Computed(job.rows, job.days, **matrices, fitted=fitted)
