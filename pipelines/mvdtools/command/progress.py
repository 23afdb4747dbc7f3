"""Shows the frame count and the rate of a running stream."""

import os
import sys
import time
from contextlib import suppress
from typing import Any

Stats = dict[str, Any]


def link_of(stats: Stats) -> Stats:
    """The part of an mvdsink's or an mvdsrc's stats that is of its link; empty if it has none."""
    if "rate" not in stats:
        return {}
    return {name: value for name, value in stats.items()
            if name not in ("bytes", "failure", "page", "control-page", "silence")}


def summary(link: Stats) -> str:
    """Leaves out what is not known."""
    capacity = f" of {link['capacity']:.0f}" if link.get("capacity") else ""
    parts = [f"link {link['rate']:.0f}{capacity} kbit/s"]
    if "viewers" in link:
        parts.insert(0, f"{link['viewers']} watching")
    if link["round-trip"]:
        parts.append(f"round trip {link['round-trip']:.0f} ms")
    elif "port" not in link or "viewers" in link:
        return ", ".join([*parts, "no answer"])
    repairs = sum(link.get(kind, 0) for kind in ("retransmitted", "parity-repairs", "forgotten"))
    parts += [f"loss {link['loss']:.1f}%"] + [f"{repairs} repairs"] * ("viewers" not in link)
    if link.get("delay"):
        parts.append(f"delay {link['delay']:.0f} ms")
    return ", ".join(parts)


class Progress:
    def __init__(self, is_shown: bool) -> None:
        self._is_shown = is_shown
        self._reported = (time.monotonic(), 0, 0)

    def _show(self, line: str, last: bool) -> None:
        with suppress(OSError):
            if self._is_shown and sys.stderr.isatty():
                # A line that wraps could not be written over.
                fitting = line[:(os.get_terminal_size(2).columns or 200) - 1]
                print(f"\r\033[K{fitting}", end="\n" if last else "\r", file=sys.stderr, flush=True)
            elif self._is_shown:
                print(line, file=sys.stderr, flush=True)

    def update(self, frames: int, count: int, links: list[Stats]) -> None:
        """`count` is of bytes. It reports once a second, on that second."""
        now, (then, frames_then, bytes_then) = time.monotonic(), self._reported
        if not count:
            self._reported = (now, 0, 0)
        elif now - then >= 1:
            self._reported = (now, frames, count)
            rate = (frames - frames_then) / (now - then)
            kbits = (count - bytes_then) * 8 / 1000 / (now - then)
            own = f"{frames} frames, {rate:.1f} a second, {kbits:.0f} kbit/s"
            self._show(" | ".join([own, *map(summary, filter(None, links))]), last=False)

    def finish(self, frames: int, count: int) -> None:
        self._show(f"{frames} frames in all, {count / 1000:.0f} kB", last=True)
