"""Puts pieces of a stream into a pipeline of their own, on that pipeline's time."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .description import Sink, Words, chain, element
from .pipeline import Gst, GstVideo
from .sound import BYTES_A_SECOND, OPUS_DELAY_NS, RAW_CAPS

# Where the segment starts, so that a picture can be decoded before time zero.
START_NS = 3600 * Gst.SECOND
MOST_BYTES = 64 << 20
SILENCE_NS = 10 * Gst.MSECOND
# A sequence parameter set of H.264, or of H.265.
HEADERS = re.compile(rb"\0\0\x01([\x27\x47\x67]|\x42\x01)")


@dataclass(frozen=True)
class Piece:
    """A coded picture, or some raw sound. Its times are running times, or None."""

    buffer: Any
    caps: Any
    shown_ns: int | None
    decoded_ns: int | None = None
    starts_stream: bool = False

    @property
    def is_keyframe(self) -> bool:
        return not self.buffer.has_flags(Gst.BufferFlags.DELTA_UNIT)

    @property
    def is_entry(self) -> bool:
        """Whether a decoder can start here. A demuxer of byte streams does not mark such pieces."""
        if self.caps.get_structure(0).has_field("codec_data"):
            return self.is_keyframe
        return bool(HEADERS.search(self.buffer.extract_dup(0, self.buffer.get_size())))


def fed(sink: Sink, has_sound: bool, latency_ns: int | None = None) -> Words:
    """The description for which `Inlets` is made. With a latency, it is live."""
    def inlet(name: str) -> Words:
        live = {} if latency_ns is None else {"is-live": True, "min-latency": latency_ns}
        return element("appsrc", live, name=name, format="time", max_bytes=0, emit_signals=False,
                       handle_segment_change=True)

    sound = chain(inlet("sound-in"), sink.sound) if has_sound and sink.sound else []
    return chain(inlet("video-in"), sink.video) + sound


def keyframe_request() -> Any:
    return GstVideo.video_event_new_upstream_force_key_unit(Gst.CLOCK_TIME_NONE, True, 0)


class Inlets:
    """Time zero is that of the first picture. `upstream` gets what is asked of the coder."""

    def __init__(self, find: Callable[[str], Any], sound_delay_ns: int, first: Piece,
                 upstream: Callable[[Any], None]) -> None:
        self.video, self.sound = find("video-in"), find("sound-in")
        self._both = [inlet for inlet in (self.video, self.sound) if inlet is not None]
        self.origin_ns = max(first.shown_ns or 0, 0)
        self.pictures = 0
        self._is_skipping = False
        self._sound_delay_ns = sound_delay_ns
        self._video_ns = self._sound_ns = self.origin_ns
        self._segment = Gst.Segment()
        self._segment.init(Gst.Format.TIME)
        self._segment.start = self._segment.position = START_NS

        def pass_on(_pad: Any, probed: Any) -> Any:
            event = probed.get_event()
            if GstVideo.video_event_is_force_key_unit(event):
                upstream(keyframe_request())
            elif event.type == Gst.EventType.CUSTOM_UPSTREAM:
                onward = Gst.Event.new_custom(event.type, event.get_structure().copy())
                onward.set_running_time_offset(self.origin_ns)
                upstream(onward)
                return Gst.PadProbeReturn.DROP  # By which its sender knows that it was taken.
            return Gst.PadProbeReturn.OK

        self.video.get_static_pad("src").add_probe(Gst.PadProbeType.EVENT_UPSTREAM, pass_on)

    def _push(self, inlet: Any, piece: Piece, earlier_ns: int = 0) -> None:
        def own(time_ns: int | None) -> int:
            if time_ns is None:
                return int(Gst.CLOCK_TIME_NONE)
            return int(max(START_NS + time_ns - self.origin_ns - earlier_ns, 0))

        # In Python, `copy` gives only another reference to a buffer.
        parts = Gst.BufferCopyFlags
        buffer = piece.buffer.copy_region(parts.FLAGS | parts.TIMESTAMPS | parts.MEMORY, 0,
                                          piece.buffer.get_size())
        buffer.pts, buffer.dts = own(piece.shown_ns), own(piece.decoded_ns)
        inlet.emit("push-sample", Gst.Sample.new(buffer, piece.caps, self._segment, None))

    def push_video(self, piece: Piece) -> None:
        # A parser that is not given whole pictures still holds the last of the old stream.
        is_whole = piece.caps.get_structure(0).get_string("alignment") == "au"
        if piece.starts_stream and self.pictures and is_whole:
            self.video.send_event(Gst.Event.new_stream_start(f"from-{self.pictures}"))
        self.pictures += 1
        self._video_ns = max(self._video_ns, piece.shown_ns or 0)
        self._push(self.video, piece)

    def push_sound(self, piece: Piece) -> None:
        if self.sound is not None and piece.shown_ns is not None:
            self._sound_ns = max(self._sound_ns, piece.shown_ns)
            self._push(self.sound, piece, self._sound_delay_ns)

    def fill_silence(self, behind_ns: int) -> None:
        """A muxer holds the pictures until sound of their time has come."""
        until_ns = self._video_ns - behind_ns
        if self.sound is not None and until_ns > self._sound_ns:
            buffer = Gst.Buffer.new_wrapped(bytes(BYTES_A_SECOND * SILENCE_NS // Gst.SECOND))
            buffer.duration = SILENCE_NS
            self.push_sound(Piece(buffer, Gst.Caps.from_string(RAW_CAPS), until_ns))

    def waiting(self) -> int:
        """Pictures that the pipeline has yet to take."""
        return int(self.video.get_property("current-level-buffers"))

    def is_full(self, pictures: int) -> bool:
        return self.waiting() >= pictures or any(
            inlet.get_property("current-level-bytes") > MOST_BYTES for inlet in self._both)

    def skip_backlog(self) -> None:
        for inlet in [] if self._is_skipping else self._both:
            inlet.get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER,
                                                  lambda *_: Gst.PadProbeReturn.DROP)
        self._is_skipping = True

    def end(self) -> None:
        self.fill_silence(SILENCE_NS)
        for inlet in self._both:
            inlet.emit("end-of-stream")


class Seat:
    """Feeds one client of a server. It starts at a keyframe, and again after falling behind."""

    def __init__(self, find: Callable[[str], Any], backlog: int) -> None:
        self.inlets: Inlets | None = None
        self._find, self._backlog = find, backlog
        self._needs_keyframe = True

    def take_video(self, piece: Piece, ask: Callable[[Any], None]) -> bool:
        """False while only a keyframe is lacking."""
        if self.inlets is not None and self.inlets.is_full(self._backlog):
            self._needs_keyframe = True
            return True
        if self._needs_keyframe and not piece.is_keyframe:
            return False
        self.inlets = self.inlets or Inlets(self._find, OPUS_DELAY_NS, piece, ask)
        self._needs_keyframe = False
        self.inlets.push_video(piece)
        return True

    def take_sound(self, piece: Piece) -> None:
        if self.inlets is not None and not self._needs_keyframe:
            self.inlets.push_sound(piece)
