"""How far maps are from the true ones."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Errors are counted in steps, since a clip has too many samples to keep.
STEPS_A_PERCENT, MOST_PERCENT = 200, 1000
STRAY_PERCENT = 5


@dataclass(frozen=True)
class DepthErrors:
    """In percent. The first three are over the samples that both maps know."""

    median: float = 0  # Of the distance.
    p95: float = 0
    stray: float = 0  # Samples that are more than STRAY_PERCENT wrong.
    holes: float = 0  # Samples that changed between known and unknown.


def depth_errors(pairs: Iterable[tuple[NDArray[Any], NDArray[Any]]]) -> DepthErrors:
    """Of (found, true), pooled."""
    most = MOST_PERCENT * STEPS_A_PERCENT
    counts, changed, samples = np.zeros(most + 1, np.int64), 0, 0
    for found, true in pairs:
        both = (found > 0) & (true > 0)
        steps = np.ceil(np.abs(found[both].astype(float) - true[both]) * (100 * STEPS_A_PERCENT)
                        / true[both])
        counts += np.bincount(np.minimum(steps, most).astype(int), minlength=most + 1)
        changed += np.count_nonzero((found > 0) != (true > 0))
        samples += true.size
    holes = 100 * changed / samples
    if not counts.any():
        return DepthErrors(MOST_PERCENT, MOST_PERCENT, 100, holes)
    within = np.cumsum(counts) / counts.sum()
    median, p95 = np.searchsorted(within, (0.5, 0.95)) / STEPS_A_PERCENT
    return DepthErrors(median, p95, 100 * (1 - within[STRAY_PERCENT * STEPS_A_PERCENT]), holes)
