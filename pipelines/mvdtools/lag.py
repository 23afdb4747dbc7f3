"""Measures how long a picture takes from the link to the receiver's output."""

import time
from collections import deque
from typing import Any

from .feed import Consumer, Feed
from .inlets import START_NS, Piece
from .pipeline import Gst

MOST_PICTURES = 600


class Lag(Consumer):
    def __init__(self, keeps_time: bool) -> None:
        """With `keeps_time`, a picture also waits for its time on the clock."""
        self.milliseconds = 0.0
        self._keeps_time = keeps_time
        self._origin_ns: int | None = None
        # The time of each picture, when it came, and the seconds until it is due.
        self._waiting: deque[tuple[int, float, float]] = deque(maxlen=MOST_PICTURES)

    def take_video(self, piece: Piece, feed: Feed) -> None:
        if piece.shown_ns is None or feed.timing is None:
            return
        self._origin_ns = piece.shown_ns if self._origin_ns is None else self._origin_ns
        due_ns = sum(feed.timing) + piece.shown_ns - Gst.SystemClock.obtain().get_time()
        self._waiting.append((START_NS + piece.shown_ns - self._origin_ns, time.monotonic(),
                              due_ns / Gst.SECOND if self._keeps_time else 0))

    def watch(self, decoder: Any) -> None:
        decoder.get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, self._note)

    def _note(self, _pad: Any, probed: Any) -> Any:
        seconds = None
        while self._waiting and self._waiting[0][0] <= probed.get_buffer().pts:
            _, came, due = self._waiting.popleft()
            seconds = max(time.monotonic() - came, due)
        if seconds is not None:
            self.milliseconds += (1000 * seconds - self.milliseconds) * 0.1
        return Gst.PadProbeReturn.OK
