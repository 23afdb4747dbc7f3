"""Folders of pictures that are named by their times of capture."""

from bisect import bisect
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from statistics import median

from ..command.messages import warn
from ..command.numbered import is_numbered, times_of
from ..command.scratch import scratch_folder
from .stills import Stills, stills_of

# In intervals. As in mvdenc, the one before stands in for one that was dropped, but no older one.
REACH = Decimal("1.5")
USUAL_RATES = (5, 240)


def interval_of(times: list[Decimal]) -> Decimal:
    return median([later - time for time, later in zip(times, times[1:])] or [Decimal(0)])


def rate_in(name: str) -> Fraction | None:
    """Whole frames a second, where the names tell a rate that a camera has."""
    interval = interval_of(times_of(stills_of(name).paths)) if is_numbered(name) else Decimal(0)
    least, most = USUAL_RATES
    return Fraction(round(1 / interval)) if interval and least <= 1 / interval <= most else None


def unknown_map(maps: Stills) -> Path:
    from PIL import Image

    path = scratch_folder() / "unknown.png"
    Image.new("I;16", maps.header.track.size).save(path)
    return path


def nearest(times: list[Decimal], time: Decimal) -> int:
    after = bisect(times, time)
    return min(range(max(after - 1, 0), min(after + 1, len(times))),
               key=lambda k: abs(times[k] - time))


def pair_by_time(views: list[str], maps: list[str]) -> None:
    """Gives each of the other folders one picture for each of the first view's."""
    if not is_numbered(views[0]) or not (wanted := times_of(stills_of(views[0]).paths)):
        return
    for name in dict.fromkeys(filter(is_numbered, views[1:] + maps)):
        own = stills_of(name)
        times = times_of(own.paths)
        # With two clocks, their order is all that there is to go by.
        if not times or times[0] > wanted[-1] or times[-1] < wanted[0]:
            continue
        chosen = [nearest(times, time) for time in wanted]
        reach = REACH * max(interval_of(times), interval_of(wanted))
        lone = {k for k, time in enumerate(wanted) if abs(times[chosen[k]] - time) > reach}
        stand_in = unknown_map(own) if lone and name in maps else None
        if lone:
            warn(f"{len(lone)} pictures of '{views[0]}' have none in '{name}' near their time, so "
                 f"they get {'no depth' if stand_in else 'the nearest'}")
        own.paths[:] = [stand_in if stand_in and k in lone else own.paths[index]
                        for k, index in enumerate(chosen)]
