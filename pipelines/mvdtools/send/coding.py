"""The mvdenc that a source leads to."""

from collections.abc import Mapping

from ..lines.description import Words, chain, element
from ..lines.pipeline import Pipeline
from ..lines.playing import Cut
from ..lines.properties import check_properties
from ..sources.video import ARRANGING, Source


def codec_of(settings: Mapping[str, str]) -> str:
    return settings.get("codec", "h264")


def coded(source: Source, settings: Mapping[str, str], rest: Words) -> Words:
    own = {name: value for name, value in settings.items() if name not in ARRANGING}
    check_properties("mvdenc", {**own, **source.arranging})
    encoder = element("mvdenc", {**own, **source.arranging}, name="sender")
    return source.into(chain(encoder, rest), "sender")


def cut_of(pipeline: Pipeline) -> Cut:
    """For a `coded` stream. A demuxer plays on when its source is told to end, and the last views
    still need their maps.
    """
    pads = pipeline.find("sender").sinkpads
    maps = [pad for pad in pads if pad.get_name().startswith(("depth", "panel"))]
    return Cut([pad for pad in pads if pad not in maps], maps)
