"""Picture quality, and the distance between rate-distortion curves."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator

Samples = NDArray[np.uint8]
Curve = Sequence[tuple[float, float]]  # Of (rate, quality).
BEST_DB = 100.0  # Stands for an exact picture.


def decibels(error: float) -> float:
    return -10 * math.log10(max(error, 10 ** (-BEST_DB / 10)))


def frame_psnr(a: Sequence[Samples], b: Sequence[Samples]) -> float:
    """The error is pooled over all planes."""
    error = sum(int(np.square(x.astype(np.int32) - y).sum()) for x, y in zip(a, b))
    return decibels(error / sum(plane.size for plane in a) / 255**2)


def ssim(a: Samples, b: Samples) -> float:
    """Structural similarity (Wang et al., 2004) over 8x8 windows, four samples apart."""
    height, width = (side // 4 * 4 for side in a.shape)
    x, y = (plane[:height, :width].astype(np.int32) for plane in (a, b))

    def means(values: Any) -> Any:
        rows = sum(values[k::4] for k in range(4))
        cells: Any = sum(rows[:, k::4] for k in range(4))
        return (cells[:-1, :-1] + cells[:-1, 1:] + cells[1:, :-1] + cells[1:, 1:]) / 64

    mean_x, mean_y = means(x), means(y)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    c1, c2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2
    structure = (2 * (means(x * y) - product) + c2) / (means(x * x + y * y) - squares + c2)
    return float(np.mean((2 * product + c1) / (squares + c1) * structure))


def ssim_db(value: float) -> float:
    return decibels(1 - value)


def efficient(curve: Curve) -> list[tuple[float, float]]:
    """The points that no cheaper one equals, by rising rate."""
    kept: list[tuple[float, float]] = []
    for rate, quality in sorted(curve, key=lambda point: (point[0], -point[1])):
        if not kept or quality > kept[-1][1]:
            kept.append((rate, quality))
    return kept


def mean_gap(ours: Curve, anchors: Sequence[Curve]) -> float | None:
    """Of y above the lowest anchor, over the x that both reach. Curves are (x, y), by rising x."""
    anchors = [anchor for anchor in anchors if len(anchor) > 1]
    if len(ours) < 2 or not anchors:
        return None
    grid = np.linspace(ours[0][0], ours[-1][0], 400)
    values = [PchipInterpolator(*zip(*c), extrapolate=False)(grid) for c in (ours, *anchors)]
    gaps = values[0] - np.fmin.reduce(values[1:])
    return None if np.isnan(gaps).all() else float(np.nanmean(gaps))


def bd_rate(ours: Curve, anchors: Sequence[Curve]) -> float | None:
    """Percent more bits than the cheapest anchor at equal quality (Bjøntegaard, 2001)."""
    first, *rest = ([(q, math.log(r)) for r, q in efficient(c)] for c in (ours, *anchors))
    gap = mean_gap(first, rest)
    return None if gap is None else 100 * math.expm1(gap)


def bd_quality(ours: Curve, anchor: Curve) -> float | None:
    """The mean gain in quality at equal rate."""
    first, second = ([(math.log(r), q) for r, q in efficient(c)] for c in (ours, anchor))
    return mean_gap(first, [second])
