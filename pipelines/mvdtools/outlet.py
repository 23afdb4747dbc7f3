"""One destination or output, in a pipeline of its own. It opens with the first picture."""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

from . import interrupts
from .description import Sink
from .errors import Failure
from .feed import Consumer, Feed
from .inlets import Inlets, Piece, fed, keyframe_request
from .messages import say, warn
from .pipeline import Gst, Pipeline

RETRY_SECONDS = 1
STALL_SECONDS = 3
# After Ctrl-C, and for a network destination after the stream's end.
FINISH_SECONDS = 4
# A sink that is stuck still lets its queues fill with some, but not with so many.
PROOF_PICTURES = 30
SOUND_LATENESS_NS = 300 * Gst.MSECOND

Service = Callable[[Pipeline], AbstractContextManager[None]]


@dataclass(frozen=True)
class Manner:
    # Pictures that may wait. Past that, the source is held up, or else they are dropped.
    backlog: int = 240
    holds_source: bool = False
    reconnects: bool = False
    is_patient: bool = False  # A peer that has never answered is no mistake.
    keeps_time: bool = False  # It plays by the clock.


class Attempt:
    """A thread sees to the pipeline, since opening and closing it can both block."""

    def __init__(self, pipeline: Pipeline, inlets: Inlets, service: Service) -> None:
        self.pipeline, self.inlets = pipeline, inlets
        self.failure = ""
        self.has_ended = False
        self.stats: dict[str, object] = {}  # Of a receiver in it, once the stream has ended.
        self._taken, self._moved_at = 0, time.monotonic()
        self.thread = threading.Thread(target=self._play, args=[service], daemon=True)

    def _play(self, service: Service) -> None:
        try:
            with service(self.pipeline), self.pipeline:
                try:
                    while not self.failure and self.pipeline.poll():
                        pass
                except Failure as error:
                    self.failure = str(error)
                if not self.failure:
                    if self.pipeline.find("receiver"):
                        self.stats = self.pipeline.stats("receiver")
                    self.has_ended = True
                    self.pipeline.conclude()
        except (Failure, OSError) as error:
            self.failure = str(error)

    def taken(self) -> int:
        return self.inlets.pictures - self.inlets.waiting()

    def stalled_seconds(self) -> float:
        if self.taken() != self._taken or self.inlets.waiting() == 0:
            self._taken, self._moved_at = self.taken(), time.monotonic()
        return time.monotonic() - self._moved_at


class Outlet(Consumer):
    def __init__(self, name: str, sink: Sink, manner: Manner,
                 service: Service = lambda _: nullcontext()) -> None:
        self.name, self.takes_sound = name, bool(sink.sound)
        self.has_worked = False
        self.failure = ""  # Why it is not working now.
        self.is_reported = True
        self.attempt: Attempt | None = None
        self._sink, self._manner, self._service = sink, manner, service
        self._old: Attempt | None = None
        self._retry_at = self._ended_at = 0.0
        self._is_dropping = self._has_asked = False

    def _open(self, first: Piece, feed: Feed) -> Attempt | None:
        if time.monotonic() < self._retry_at or self._ended_at or self.has_given_up():
            return None
        if self._old is not None and not self._is_entry(first, feed):
            return None
        timing = feed.timing if self._manner.keeps_time else None
        try:
            pipeline = Pipeline(fed(self._sink, feed.has_sound, timing[1] if timing else None))
        except Failure as error:
            self._fail(str(error))
            return None
        pipeline.shows_warnings = not self._manner.reconnects
        inlets = Inlets(pipeline.find, self._sink.sound_delay_ns, first, feed.ask)
        if timing:
            pipeline.start_at(timing[0] + inlets.origin_ns)
        elif feed.zero_ns is not None:
            pipeline.start_at(feed.zero_ns + inlets.origin_ns)
        self.attempt, self._is_dropping = Attempt(pipeline, inlets, self._service), False
        self.attempt.thread.start()
        return self.attempt

    def _is_entry(self, piece: Piece, feed: Feed) -> bool:
        """Asks for one if it is not. One that is failing waits, so that the others pay nothing."""
        if not piece.is_keyframe and not self._has_asked:
            feed.ask(keyframe_request())
        self._has_asked = not piece.is_keyframe or (bool(self.failure) and not self.has_worked)
        return piece.is_keyframe

    def take_video(self, piece: Piece, feed: Feed) -> None:
        attempt = self.attempt or self._open(piece, feed)
        if attempt is None or self._ended_at:
            return
        while attempt.inlets.is_full(self._manner.backlog):
            if attempt.failure or attempt.has_ended or self._ended_at:
                return
            if not self._manner.holds_source:
                warn(f"'{self.name}' does not keep up, so it loses pictures")
                self._is_dropping = True
                return
            if interrupts.came():
                break
            if feed.lacks_sound():
                attempt.inlets.fill_silence(SOUND_LATENESS_NS)
            time.sleep(0.005)
        self._is_dropping = self._is_dropping and not self._is_entry(piece, feed)
        if not self._is_dropping:
            attempt.inlets.push_video(piece)

    def take_sound(self, piece: Piece) -> None:
        attempt = self.attempt
        if attempt is not None and not self._is_dropping and not self._ended_at:
            attempt.inlets.push_sound(piece)

    def _close(self) -> None:
        self._old, self.attempt = self.attempt or self._old, None
        self._retry_at = time.monotonic() + RETRY_SECONDS
        if self._old is not None:
            self._old.failure = self._old.failure or "closed"

    def _fail(self, cause: str) -> None:
        self._close()
        if not self.failure and self.is_reported:
            outlook = "; trying again" if self._manner.reconnects and not self._ended_at else ""
            say(f"'{self.name}' has failed: {cause}{outlook}")
        self.failure = cause

    def tend(self, feed: Feed) -> None:
        attempt = self.attempt
        if attempt is None:
            return
        stalled = attempt.stalled_seconds()
        if attempt.failure:
            self._fail(attempt.failure)
        elif self._manner.reconnects and stalled > STALL_SECONDS:
            self._fail("it takes nothing")
        elif attempt.taken() > PROOF_PICTURES or attempt.has_ended:
            if self.failure:
                say(f"'{self.name}' is back")
            self.has_worked, self.failure, self.is_reported = True, "", True
        if self._ended_at or self.attempt is None:
            return
        if feed.lacks_sound() and (feed.timing or feed.is_mute() or not self._manner.holds_source):
            attempt.inlets.fill_silence(SOUND_LATENESS_NS)
        if feed.has_sound and self.takes_sound and attempt.inlets.sound is None:
            if self._manner.reconnects:
                self._close()
            else:
                warn(f"the sound began after '{self.name}' had, so it is left out")

    def has_given_up(self) -> bool:
        has_ended = self.attempt is not None and self.attempt.has_ended
        return has_ended or (bool(self.failure) and not self._manner.reconnects)

    def is_mistaken(self) -> bool:
        return bool(self.failure) and not self.has_worked and not self._manner.is_patient

    def has_failed(self) -> bool:
        """At the end. A peer that came and went has not."""
        return bool(self.failure) and not (self._manner.reconnects and self.has_worked)

    def end(self) -> None:
        self._ended_at = time.monotonic()
        if self.attempt is not None:
            self.attempt.inlets.end()

    def skip_backlog(self) -> None:
        if self.attempt is not None:
            self.attempt.inlets.skip_backlog()

    def is_done(self) -> bool:
        attempt = self.attempt
        if attempt is None or (attempt.has_ended and not attempt.thread.is_alive()):
            self.has_worked |= attempt is not None
            return True
        waited = time.monotonic() - self._ended_at
        is_hurried = interrupts.came() or not (self._manner.holds_source or attempt.has_ended)
        if is_hurried and waited > FINISH_SECONDS:
            if attempt.has_ended:
                return True
            self._fail("it did not take the end of the stream")
        return False
