"""Keeps the sender to the rate that SRT's own statistics allow."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..pipeline import Gst

STEP_SECONDS = 0.2
# SRT smooths its round trip, so a cut takes this long to show.
CUT_SECONDS = 0.6
CALM_SECONDS = 2
MOST_QUEUE_MS = 50
CUT, GROWTH = 0.7, 1.06
BUFFER_MS = 200
USUAL_FLOOR_KBIT = 100


def peers_of(srt: Any) -> list[Any]:
    """The statistics of each connection."""
    stats = srt.get_property("stats")
    peers = list(stats.get_value("callers") or []) if stats.has_field("callers") else [stats]
    return [peer.copy() for peer in peers if peer.has_field("rtt-ms")]


def total(peers: list[Any], *fields: str) -> float:
    return float(sum(peer.get_value(field)
                     for peer in peers for field in fields if peer.has_field(field)))


class Follower:
    """A queue on the way lengthens the round trip, and one that is too long loses packets."""

    def __init__(self, least_kbit: int, most_kbit: int) -> None:
        self._least, self._most = min(least_kbit or USUAL_FLOOR_KBIT, most_kbit), most_kbit
        self.kbit = float(most_kbit)
        self._least_ms = self._last_ms = float("inf")
        self._dropped = 0.0
        self._cut_at = float("-inf")

    def observe(self, round_trip_ms: float, dropped: float, now: float) -> None:
        # The least rises slowly, in case the route has changed.
        self._least_ms = min(self._least_ms + STEP_SECONDS, round_trip_ms)
        is_queued = round_trip_ms > self._least_ms + MOST_QUEUE_MS
        is_draining = round_trip_ms < 0.95 * self._last_ms
        if dropped > self._dropped or (is_queued and not is_draining):
            if now - self._cut_at > CUT_SECONDS:
                self.kbit, self._cut_at = max(self.kbit * CUT, self._least), now
        elif not is_queued and now - self._cut_at > CALM_SECONDS:
            self.kbit = min(self.kbit * GROWTH, self._most)
        self._last_ms, self._dropped = round_trip_ms, dropped

    def wish(self, link: int) -> Any:
        """None at the ceiling, where the stream is as the user set it."""
        is_limited = self.kbit < self._most
        return Gst.Event.new_custom(Gst.EventType.CUSTOM_UPSTREAM, Gst.Structure.new_from_string(
            f"mvd-consumer,id=(uint){link},bitrate=(double){round(self.kbit) * is_limited},"
            f"buffer=(int){BUFFER_MS * is_limited}"))


@contextmanager
def following(srt: Any, follower: Follower, link: int) -> Iterator[None]:
    done = threading.Event()

    def follow() -> None:
        while not done.wait(STEP_SECONDS):
            if peers := peers_of(srt):
                follower.observe(max(peer.get_value("rtt-ms") for peer in peers),
                                 total(peers, "packets-sent-dropped"), time.monotonic())
                srt.get_static_pad("sink").push_event(follower.wish(link))

    threading.Thread(target=follow, daemon=True).start()
    try:
        yield
    finally:
        done.set()
