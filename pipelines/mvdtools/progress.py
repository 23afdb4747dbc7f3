"""Shows the frame count and the rate of a running stream."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress

from .feed import Feed


class Progress:
    def __init__(self, feed: Feed, stats: Callable[[], dict[str, object]], shown: bool) -> None:
        """`stats` are those of mvdenc or mvddec."""
        self._feed, self._stats, self._shown = feed, stats, shown
        self._reported = (time.monotonic(), 0, 0)

    def frames(self) -> int:
        return int(str(self._stats().get("instants", 0)))

    def _show(self, line: str, last: bool) -> None:
        with suppress(OSError):
            if self._shown and sys.stderr.isatty():
                print(f"\r\033[K{line}", end="\n" if last else "\r", file=sys.stderr, flush=True)
            elif self._shown:
                print(line, file=sys.stderr, flush=True)

    def update(self) -> None:
        """Reports once a second, on that second."""
        now, (then, frames_then, bytes_then) = time.monotonic(), self._reported
        if not self._feed.has_begun():
            self._reported = (now, 0, 0)
        elif now - then >= 1:
            frames, count = self.frames(), self._feed.bytes
            self._reported = (now, frames, count)
            rate = (frames - frames_then) / (now - then)
            kbits = (count - bytes_then) * 8 / 1000 / (now - then)
            self._show(f"{frames} frames, {rate:.1f} a second, {kbits:.0f} kbit/s", last=False)

    def finish(self) -> None:
        self._show(f"{self.frames()} frames in all, {self._feed.bytes / 1000:.0f} kB", last=True)
