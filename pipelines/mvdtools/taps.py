"""The sinks by which a feed takes its stream, and what they give."""

from typing import Any

from .description import Words, chain, element
from .inlets import Piece
from .pipeline import Gst
from .sound import as_raw

UNTIMED = {"sync": False, "async": False}


def video_tap(caps: str) -> Words:
    return element("appsink", UNTIMED, name="video-out", caps=caps, emit_signals=True)


def sound_tap() -> Words:
    return chain(as_raw(), element("appsink", UNTIMED, name="sound-out", emit_signals=True))


def caps_text(pad: Any) -> str:
    return str((pad.get_current_caps() or pad.query_caps(None)).to_string())


def is_sound(pad: Any) -> bool:
    caps = caps_text(pad)
    return caps.startswith("audio/") or "media=(string)audio" in caps or pad.get_name() == "sound"


def latency_before(member: Any) -> int | None:
    """None unless what feeds it is live."""
    query = Gst.Query.new_latency()
    is_live = member.get_static_pad("sink").peer_query(query) and query.parse_latency()[0]
    return int(query.parse_latency()[1]) if is_live else None


def piece_of(sample: Any) -> Piece:
    def running(time_ns: int) -> int | None:
        segment = sample.get_segment()
        if time_ns == Gst.CLOCK_TIME_NONE or segment.format != Gst.Format.TIME:
            return None
        sign, running_ns = segment.to_running_time_full(Gst.Format.TIME, time_ns)
        return int(sign * running_ns)

    buffer = sample.get_buffer()
    return Piece(buffer, sample.get_caps(), running(buffer.pts), running(buffer.dts))
