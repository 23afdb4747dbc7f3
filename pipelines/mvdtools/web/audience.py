"""The viewers, who share one stream and come and go as they like."""

import secrets
import threading
import time
from typing import Any

from ..feed import Feed
from ..inlets import Piece, keyframe_request
from ..pipeline import GstVideo
from ..transports.link import Link
from .offer import Offer
from .viewer import Ice, Viewer

# Every viewer pays for a keyframe that one asks for.
KEYFRAME_SECONDS = 0.5
START_SECONDS = 5


class Unavailable(Exception):
    pass


class Audience:
    def __init__(self, link: Link, most: int, ice: Ice) -> None:
        self.ice = ice
        self._link, self._most = link, most
        self._viewers: dict[str, Viewer] = {}
        self._seats = threading.BoundedSemaphore(most)
        self._feed: Feed | None = None
        self._has_begun = threading.Event()
        self._wants_keyframe = False
        self._asked_at = 0.0

    def admit(self, sdp: str, address: str) -> tuple[str, str]:
        """Gives the viewer's name and the answer. `address` is ours."""
        offer = Offer.of(sdp, self.ice != Ice())
        if not self._seats.acquire(blocking=False):
            raise Unavailable(f"The stream has its limit of {self._most} watching.")
        viewer = None
        try:
            # Until then it is not known whether there is sound.
            if not self._has_begun.wait(START_SECONDS) or self._feed is None:
                raise Unavailable("The stream has not begun.")
            viewer = Viewer(offer, self._link, self._feed.has_sound, self.ice)
            answer = viewer.answer(address)
        except BaseException:
            self._see_out(viewer)
            raise
        name = secrets.token_urlsafe(16)
        self._viewers[name] = viewer
        threading.Thread(target=self._attend, args=[name, viewer], daemon=True).start()
        return name, answer

    def _attend(self, name: str, viewer: Viewer) -> None:
        try:
            viewer.watch()
        finally:
            del self._viewers[name]
            self._see_out(viewer)

    def _see_out(self, viewer: Viewer | None) -> None:
        self._seats.release()
        if viewer is not None:
            viewer.close()

    def dismiss(self, name: str) -> bool:
        if viewer := self._viewers.get(name):
            viewer.dismiss()
        return viewer is not None

    def viewers(self) -> list[Viewer]:
        return list(self._viewers.values())

    def _ask(self, event: Any) -> None:
        if GstVideo.video_event_is_force_key_unit(event):
            self._wants_keyframe = True
        elif self._feed is not None and event.has_name("mvd-consumer"):
            self._feed.ask(event)

    def take_video(self, piece: Piece, feed: Feed) -> None:
        self._feed = feed
        self._has_begun.set()
        self._wants_keyframe &= not piece.is_keyframe
        self._wants_keyframe |= not all([each.take_video(piece, self._ask)
                                         for each in self.viewers()])
        if self._wants_keyframe and time.monotonic() - self._asked_at > KEYFRAME_SECONDS:
            self._asked_at = time.monotonic()
            feed.ask(keyframe_request())
