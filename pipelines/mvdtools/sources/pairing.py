"""How mvdenc is to pair the frames of several sources."""

from ..command.numbered import is_numbered
from .depth import count_in, is_device, track_in
from .feeders import is_raw
from .media import describe
from .video import eye_tracks
from .wish import Wish

# A muxer starts the video this late at most, to make up for the delay of its sound's codec.
SOUND_DELAY_SECONDS = 0.05


def is_recorded(name: str) -> bool:
    return name == "test" or is_raw(name) or track_in(name) is not None


def any_is_live(names: list[str], wish: Wish) -> bool:
    """Unless the user says so, a pipe is not, since its writer may wait."""
    return any(is_device(name) or (("://" in name if wish.is_live is None else wish.is_live)
                                   and not is_recorded(name)) for name in names)


def are_paired_recordings(views: list[str], maps: list[str], wish: Wish) -> bool:
    names = views + maps
    if len(names) > 1:
        return not any_is_live(names, wish)
    return bool(eye_tracks(views[0], describe(views[0]), wish))


def are_equally_long(names: list[str], most: int | None = None) -> bool:
    counts = {count and min(count, most or count) for count in map(count_in, names)}
    return len(counts) == 1 and None not in counts


def start_together(views: list[str]) -> bool:
    """Whatever their times say. Else one of them may have been moved to line them up."""
    starts = [track.start_seconds for name in views if (track := track_in(name))]
    if len(starts) < len(views):
        return False
    has_sound = any((media := describe(name)) and media.has_sound for name in views)
    apart = max(starts) - min(starts)
    return apart <= SOUND_DELAY_SECONDS * has_sound or are_equally_long(views)


def rule_for(views: list[str], maps: list[str], wish: Wish) -> str:
    names = views + maps
    if len(names) == 1 or any_is_live(names, wish):
        return "time"
    if any(map(is_numbered, names)) and not wish.rate and are_equally_long(names, wish.frames):
        return "order"
    return "start" if maps or start_together(views) else "time"


def pairing_of(views: list[str], maps: list[str], wish: Wish, is_paced: bool) -> dict[str, str]:
    """Properties of mvdenc."""
    rule = rule_for(views, maps, wish)
    settings = {} if rule == "time" else {"pairing": rule}
    # Paced sources look live to mvdenc, which would go on without one that is slow to read.
    others = [name for name in views + maps if not is_recorded(name)]
    if is_paced and len(others) <= 1 and not any_is_live(others, wish):
        settings["deadline"] = "-1"
    return settings
