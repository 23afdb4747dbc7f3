"""Shows the frame count and the rate of a running stream."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .feed import Feed


def summary(link: dict[str, Any]) -> str:
    """Leaves out what is not known."""
    if not link:
        return ""
    capacity = f" of {link['capacity']:.0f}" if link.get("capacity") else ""
    parts = [f"link {link['rate']:.0f}{capacity} kbit/s"]
    if "viewers" in link:
        parts.insert(0, f"{link['viewers']} watching")
    if link["round-trip"]:
        parts.append(f"round trip {link['round-trip']:.0f} ms")
    elif "port" not in link:
        return ", ".join([*parts, "no answer"])
    repairs = sum(link.get(kind, 0) for kind in ("retransmitted", "parity-repairs", "forgotten"))
    parts += [f"loss {link['loss']:.1f}%"] + [f"{repairs} repairs"] * ("viewers" not in link)
    if link.get("delay"):
        parts.append(f"delay {link['delay']:.0f} ms")
    return ", ".join(parts)


class Progress:
    def __init__(self, feed: Feed, stats: Callable[[], dict[str, object]],
                 links: Callable[[], list[dict[str, object]]], shown: bool) -> None:
        """`stats` are those of mvdenc or mvddec, and `links` those of each link that has any."""
        self._feed, self._stats, self._links, self._shown = feed, stats, links, shown
        self._reported = (time.monotonic(), 0, 0)

    def frames(self) -> int:
        return int(str(self._stats().get("instants", 0)))

    def _show(self, line: str, last: bool) -> None:
        with suppress(OSError):
            if self._shown and sys.stderr.isatty():
                # A line that wraps could not be written over.
                fitting = line[:(os.get_terminal_size(2).columns or 200) - 1]
                print(f"\r\033[K{fitting}", end="\n" if last else "\r", file=sys.stderr, flush=True)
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
            own = f"{frames} frames, {rate:.1f} a second, {kbits:.0f} kbit/s"
            self._show(" | ".join([own, *filter(None, map(summary, self._links()))]), last=False)

    def finish(self) -> None:
        self._show(f"{self.frames()} frames in all, {self._feed.bytes / 1000:.0f} kB", last=True)
