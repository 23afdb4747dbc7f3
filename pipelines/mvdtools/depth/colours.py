"""Depth in colour, beside the view: near is red, far is blue, and holes are black."""

from functools import cached_property

import numpy as np

from .maps import Colours, Instant, resized

STEPS = 255
# The share by which the range follows each instant's, so that the colours do not flicker.
FOLLOWING = 0.05
# Of the logarithm, so that a flat wall's noise does not get every colour.
LEAST_SPAN = 0.2


class Painter:
    def __init__(self) -> None:
        self._range: tuple[float, float] | None = None

    @cached_property
    def _palette(self) -> Colours:
        # It is slow to load, and most streams have no depth.
        from matplotlib import colormaps

        # Turbo's ends are so dark that they would pass for holes.
        shades = colormaps["turbo"](np.linspace(0.92, 0.08, STEPS), bytes=True)[:, :3]
        return np.vstack([shades, [0, 0, 0]]).astype(np.uint8)

    def paint(self, instant: Instant) -> Colours:
        distances = instant.meaning.distances(instant.values)
        known = distances > 0
        levels = np.log(distances, out=distances, where=known)
        if len(some := levels[known][::13]):
            now = np.percentile(some, (2, 98))
            near, far = now + (1 - FOLLOWING) * (self._range - now) if self._range else now
            self._range = float(near), float(far)
        near, far = self._range or (0, 0)
        shares = (levels - (near + far) / 2) / max(far - near, LEAST_SPAN) + 0.5
        steps = np.where(known, np.clip(shares * STEPS, 0, STEPS - 1).astype(np.uint8), STEPS)
        shown = self._palette.take(resized(steps, instant.view.shape), axis=0)
        return np.hstack([instant.view, shown])
