"""Takes a stream out of the pipeline that makes it, and hands it to each of its consumers.

Sources can then start again, and consumers fail, with no effect on each other.
"""

import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import replace
from typing import Any

from .description import chain, element
from .inlets import Piece
from .messages import warn
from .pipeline import Gst, Pipeline
from .taps import UNTIMED, caps_text, is_sound, latency_before, piece_of, sound_tap

# For a source to show whether it has sound.
HOLD_SECONDS = 0.4
HOLD_PICTURES = 200
MOST_PASSED_OVER = 600
# How far a file's sound leads its picture on the way out, which covers the delay of its encoder.
LEAD_NS = 100 * Gst.MSECOND
MOST_SOUND_PIECES = 3000
SILENT_SECONDS = 0.5
# What is not live can wait for sound that is slow to read, which silence would replace for good.
SLOW_SOUND_SECONDS = 4
STUCK_SECONDS = 3
JUMP_NS = Gst.SECOND


class Consumer(ABC):
    name = ""  # Empty for one whose lack of sound needs no word.
    takes_sound = False

    @abstractmethod
    def take_video(self, piece: Piece, feed: "Feed") -> None:
        """Called from a streaming thread, as is `take_sound`."""

    def take_sound(self, piece: Piece) -> None:
        pass

    def tend(self, feed: "Feed") -> None:
        """Called often, from the main thread."""

    def link_stats(self) -> list[dict[str, object]]:
        """For a server: as those of mvdrtpsink."""
        return []

    def end(self) -> None:
        pass

    def is_done(self) -> bool:
        """After `end`."""
        return True


class Feed:
    def __init__(self, consumers: list[Consumer], is_sender: bool = False,
                 paces_sound: bool = False) -> None:
        """With `paces_sound`, sound waits for the picture, and ends with it."""
        self.consumers = consumers
        self.has_sound = False
        self.bytes = 0
        # Of a live source: the clock's time at running time zero, and the latency.
        self.timing: tuple[int, int] | None = None
        self.zero_ns: int | None = None  # The same time, for a sender that keeps to the clock.
        self._is_sender, self._paces_sound = is_sender, paces_sound
        self._lock = threading.RLock()
        self._sounds: deque[Piece] = deque()
        self._held: list[Piece] | None = []
        self._began: tuple[float, int] | None = None  # When, and at which running time.
        self._video_at = self._sound_at = self._ended_at = 0.0
        self._video_ns = self._sound_ns = 0
        self._offset_ns: int | None = 0
        self._tap: Any = None
        self._pace: Any = None
        self._expects_sound = self._has_pipe_ended = self._has_sound_ended = False
        self._passed_over = 0
        self._last: Piece | None = None
        self._knows_streams = self._is_handing = self._is_new = self._hears = False

    def attach(self, pipeline: Pipeline, has_sound: bool | None) -> None:
        """To a `video_tap`, and to a `sound_tap` or else the sound of the element `demux`."""
        self._tap = pipeline.find("video-out")
        self._tap.connect("new-sample", self._take_video)
        self._tap.get_static_pad("sink").add_probe(Gst.PadProbeType.EVENT_DOWNSTREAM, self._note)
        self._offset_ns = None if self._began else 0
        self._ended_at, self._hears, self._has_sound_ended = 0.0, False, False
        self._knows_streams = has_sound is False
        self._expects_sound = bool(has_sound)
        self._pace = pipeline.find("pace0")
        self._sounds.clear()
        if pipeline.find("sound-out"):
            self._hear(pipeline.find("sound-out"))
        if demux := pipeline.find("demux"):
            is_wanted = has_sound is not False and not self._hears
            demux.connect("pad-added", lambda _, pad: self._offer(pipeline, pad, is_wanted))
            if demux.find_property("source"):
                demux.connect("source-setup", self._watch_pipe)
            demux.connect("no-more-pads", lambda _: setattr(self, "_knows_streams", True))

    def _watch_pipe(self, _demux: Any, source: Any) -> None:
        def note(_pad: Any, probed: Any) -> Any:
            self._has_pipe_ended |= probed.get_event().type == Gst.EventType.EOS
            return Gst.PadProbeReturn.OK

        if source.get_factory().get_name() == "fdsrc":
            source.get_static_pad("src").add_probe(Gst.PadProbeType.EVENT_DOWNSTREAM, note)

    def detach(self) -> None:
        self._tap = None

    def _offer(self, pipeline: Pipeline, pad: Any, is_wanted: bool) -> None:
        if not is_sound(pad):
            if self._is_sender and not pad.is_linked() and "video/" in caps_text(pad):
                warn("only the first video track is used")
            return
        if is_wanted and self._hears:
            warn("only the first sound track is used")
        elif is_wanted:
            self.announce_sound()
            if any(consumer.takes_sound for consumer in self.consumers):
                words = chain(element("errorignore", convert_to="ok"), ["queue"], ["decodebin"],
                              sound_tap())
                self._hear(pipeline.add(words, pad, "the sound is lost").get_by_name("sound-out"))
                return
        pipeline.add(element("fakesink", UNTIMED), pad)

    def announce_sound(self) -> None:
        """Outputs that open from now on have room for it, however long it takes to come."""
        self._sound_at = time.monotonic()
        self.has_sound = self._knows_streams = True
        for consumer in self.consumers:
            if not consumer.takes_sound and consumer.name not in ("", "null"):
                warn(f"'{consumer.name}' cannot carry sound, so it is left out")

    def _hear(self, tap: Any) -> None:
        self._hears = True
        tap.connect("new-sample", self._take_sound)
        tap.connect("eos", lambda _: setattr(self, "_has_sound_ended", True))
        self.announce_sound()

    def _note(self, _pad: Any, probed: Any) -> Any:
        kind = probed.get_event().type
        self._is_new |= kind == Gst.EventType.STREAM_START
        if kind == Gst.EventType.EOS:
            self._ended_at = time.monotonic()
        return Gst.PadProbeReturn.OK

    def _keep_time(self, tap: Any, time_ns: int) -> None:
        """A source that starts again goes on where the stream's time has got to."""
        if self._began and self._offset_ns is not None:
            if time_ns + self._offset_ns > self._video_ns - JUMP_NS:
                return
        if self._began is None:
            self._began = time.monotonic(), time_ns
            latency_ns = latency_before(tap)
            self.timing = None if latency_ns is None else (tap.get_base_time(), latency_ns)
            if self._pace is not None:
                # A file's picture counts as captured when it is let through.
                is_file = latency_before(self._pace) is None
                self.zero_ns = tap.get_base_time() + is_file * self._pace.get_property("ts-offset")
        elif self.timing and self._offset_ns is None:
            self._offset_ns = tap.get_base_time() - self.timing[0]
        else:
            now_ns = self._began[1] + int((time.monotonic() - self._began[0]) * Gst.SECOND)
            self._offset_ns = max(now_ns, self._video_ns + LEAD_NS) - time_ns

    def _moved(self, piece: Piece) -> Piece:
        shown, decoded = (None if each is None else each + (self._offset_ns or 0)
                          for each in (piece.shown_ns, piece.decoded_ns))
        return replace(piece, shown_ns=shown, decoded_ns=decoded)

    def _distinct(self, piece: Piece) -> Piece:
        """A parser takes a picture's time if the one before had the same, and muxers need it."""
        last = self._last
        if (last is None or last.shown_ns is None or piece.shown_ns not in (None, last.shown_ns)
                or not self._is_sender):
            return piece
        decoded_ns = last.decoded_ns and last.decoded_ns + Gst.MSECOND
        return replace(piece, shown_ns=last.shown_ns + Gst.MSECOND, decoded_ns=decoded_ns)

    def _take_video(self, tap: Any) -> Any:
        if (sample := tap.emit("pull-sample")) is None or tap != self._tap:
            return Gst.FlowReturn.FLUSHING
        piece = replace(piece_of(sample), starts_stream=self._is_new)
        if not (self._began or piece.is_entry or self._passed_over > MOST_PASSED_OVER):
            # Time zero is the first picture's, so it must be one that can be shown.
            self._passed_over += 1
            return Gst.FlowReturn.OK
        self._is_new, self._is_handing = False, True
        self.bytes += piece.buffer.get_size()
        if piece.shown_ns is not None or self._began is None:
            self._keep_time(tap, piece.shown_ns or 0)
        piece = self._last = self._distinct(self._moved(piece))
        with self._lock:
            is_held = self._held is not None
            if self._held is not None:
                self._held.append(piece)
                self._stop_holding()
        if not is_held:
            self._hand_out(piece)
        self._video_at, self._is_handing = time.monotonic(), False
        return Gst.FlowReturn.OK

    def _stop_holding(self, at_once: bool = False) -> None:
        with self._lock:
            if not self._held or self._began is None:
                return
            if (at_once or self._knows_streams or len(self._held) >= HOLD_PICTURES
                    or time.monotonic() - self._began[0] > HOLD_SECONDS
                    or not (self._expects_sound or any(c.takes_sound for c in self.consumers))):
                if self._expects_sound and not self.has_sound:
                    warn("GStreamer does not read this file's sound, so it is left out")
                held, self._held = self._held, None
                for piece in held:
                    self._hand_out(piece)

    def _hand_out(self, piece: Piece) -> None:
        for consumer in self.consumers:
            consumer.take_video(piece, self)
        if piece.shown_ns is not None:
            duration = piece.buffer.duration
            lasts_ns = duration if duration != Gst.CLOCK_TIME_NONE else 0
            self._video_ns = max(self._video_ns, piece.shown_ns + lasts_ns)
        self._release_sound()

    def _take_sound(self, tap: Any) -> Any:
        if (sample := tap.emit("pull-sample")) is None:
            return Gst.FlowReturn.FLUSHING
        while len(self._sounds) >= MOST_SOUND_PIECES and self._tap is not None:
            time.sleep(0.02)
        piece = piece_of(sample)
        if piece.shown_ns is not None:
            self._sounds.append(piece)
            self._sound_at = time.monotonic()
            self._release_sound()
        return Gst.FlowReturn.OK

    def _release_sound(self) -> None:
        with self._lock:
            while self._sounds and self._held is None and self._offset_ns is not None:
                piece = self._moved(self._sounds[0])
                if self._paces_sound and (piece.shown_ns or 0) > self._video_ns + LEAD_NS:
                    return
                self._sounds.popleft()
                self._sound_ns = piece.shown_ns or 0
                for consumer in self.consumers:
                    consumer.take_sound(piece)

    def ask(self, event: Any) -> None:
        """Sends an event upstream, to the coder or to the link."""
        if (tap := self._tap) is not None:
            tap.get_static_pad("sink").push_event(event)

    def has_begun(self) -> bool:
        return self._began is not None

    def silent_seconds(self) -> float:
        """Zero until the stream has begun, and while a consumer holds it up."""
        return 0 if self._is_handing or not self._video_at else time.monotonic() - self._video_at

    def is_flowing(self) -> bool:
        return self.has_begun() and self.silent_seconds() < SILENT_SECONDS

    def lacks_sound(self) -> bool:
        """None is to come for the pictures so far."""
        if self._sounds:
            return self._paces_sound
        is_patient = self.timing is None and self._hears
        return self._has_sound_ended or time.monotonic() - self._sound_at > (
            SLOW_SOUND_SECONDS if is_patient else SILENT_SECONDS)

    def is_mute(self) -> bool:
        """Its sound has given nothing yet. nginx's HLS declares a track, whatever it has."""
        return not self._sound_ns and not self._sounds

    def is_stuck(self) -> bool:
        """A pipe has ended, and its demuxer has not noticed, as libav's do not."""
        return self._has_pipe_ended and self.silent_seconds() > STUCK_SECONDS

    def is_over(self) -> bool:
        """The pictures have ended, and the sound that goes with them has come."""
        if not self._ended_at:
            return False
        self._stop_holding(at_once=True)
        return not self._hears or self._sound_ns >= self._video_ns or self.lacks_sound()

    def tend(self) -> None:
        if self._held and self._lock.acquire(blocking=False):
            try:
                self._stop_holding()
            finally:
                self._lock.release()
        for consumer in self.consumers:
            consumer.tend(self)

    def end(self) -> None:
        self.detach()
        self._stop_holding(at_once=True)
        for consumer in self.consumers:
            consumer.end()

    def is_done(self) -> bool:
        return all([consumer.is_done() for consumer in self.consumers])
