"""mvd's own recordings, as a source."""

from functools import cache
from pathlib import Path
from typing import Any

from ..command.errors import Failure
from ..command.guards import is_our_stream
from ..lines.description import Words, chain, element
from .feeders import descriptor_fed_by, ffmpeg_on
from .media import Media, local_file
from .wish import Wish

# The first keyframe's side data comes before its slices, and so soon after the file's header.
SEARCHED_BYTES = 1 << 20
# What mvddec's stats and mvdenc's properties call alike.
CAMERA = ("focal-length", "baseline", "positions")
DEPTH = ("depth-format", "focal-length-y", "centre-x", "centre-y", "disparity-scale", "z-near",
         "z-far")


def is_restorable(name: str) -> bool:
    if (path := local_file(name)) is None:
        return False
    with path.open("rb") as file:
        return is_our_stream(file.read(SEARCHED_BYTES))


@cache
def stats_of(path: Path) -> dict[str, Any]:
    """Those of mvddec, at the first frame."""
    # --help needs this module, and must work before GStreamer is installed.
    from ..lines.pipeline import Pipeline

    with Pipeline(chain(element("mvdsrc", uri=path), element("mvddec", name="receiver"),
                        ["fakesink"])) as pipeline:
        while pipeline.poll() and not pipeline.stats("receiver")["instants"]:
            pass
        return pipeline.stats("receiver")


def restored(name: str, media: Media, wish: Wish, label: str) -> tuple[Words, dict[str, Any]]:
    """What ends in its views, side by side, and what its stream says of them."""
    path = Path(str(local_file(name))).resolve()
    stats = stats_of(path)
    if wish.loops:
        if media.container in ("h264", "hevc"):
            raise Failure(f"'{name}' has no times, so it cannot loop; record to .ts or .mkv")
        words = [*ffmpeg_on(name, wish), *"-c copy -f mpegts".split()]
        path = Path(f"/dev/fd/{descriptor_fed_by(words, wish)}")
    return chain(element("mvdsrc", name=label, uri=path), element("mvddec", qos=False)), stats


def settings_in(stats: dict[str, Any], has_maps: bool) -> dict[str, str]:
    """Properties of mvdenc."""
    return {name: str(stats[name]) for name in CAMERA + DEPTH * has_maps if stats.get(name)}
