"""How mvdenc is to pair the frames of several sources."""

from fractions import Fraction

from .depth.sources import count_in, is_device, track_in
from .numbered import is_numbered


def is_recorded(name: str) -> bool:
    return name == "test" or track_in(name) is not None


def rule_for(views: list[str], maps: list[str], rate: Fraction | None) -> str:
    """A muxer may move a recording's start, as it does for AAC, and pictures have no times."""
    names = views + maps
    if any(is_device(name) or ("://" in name and not is_recorded(name)) for name in names):
        return "time"
    counts = {count_in(name) for name in names}
    is_even = len(counts) == 1 and None not in counts
    if is_even and any(map(is_numbered, names)) and not rate:
        return "order"
    return "start" if maps or (is_even and len(views) > 1) else "time"


def pairing_of(views: list[str], maps: list[str], rate: Fraction | None,
               is_paced: bool) -> dict[str, str]:
    """Properties of mvdenc. `rate` is one to which the sources are converted."""
    rule = rule_for(views, maps, rate)
    settings = {} if rule == "time" else {"pairing": rule}
    # Paced sources look live to mvdenc, which would go on without one that is slow to read.
    others = [name for name in views + maps if not is_recorded(name)]
    if is_paced and len(others) <= 1 and not any(map(is_device, others)):
        settings["deadline"] = "-1"
    return settings
