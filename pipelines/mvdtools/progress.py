"""Watches a running link: shows its frame count and rate, and notices when it falls silent."""

import sys
import time
from typing import Any

from .pipeline import Gst, Pipeline


class Progress:
    def __init__(self, pipeline: Pipeline, name: str, coded_pad: str, shown: bool) -> None:
        """`name` is that of mvdenc or mvddec."""
        self._pipeline, self._name, self._shown = pipeline, name, shown
        self._bytes = 0
        self._latest: float | None = None
        self._reported = (time.monotonic(), 0, 0)
        pad = pipeline.find(name).get_static_pad(coded_pad)
        pad.add_probe(Gst.PadProbeType.BUFFER, self._note)

    def _note(self, _pad: Any, probed: Any) -> Any:
        self._bytes += probed.get_buffer().get_size()
        self._latest = time.monotonic()
        return Gst.PadProbeReturn.OK

    def has_begun(self) -> bool:
        return self._latest is not None

    def silent_seconds(self) -> float:
        """Zero until the stream has begun."""
        return 0 if self._latest is None else time.monotonic() - self._latest

    def _frames(self) -> int:
        return int(str(self._pipeline.stats(self._name)["instants"]))

    def _show(self, line: str, last: bool) -> None:
        if self._shown and sys.stderr.isatty():
            print(f"\r\033[K{line}", end="\n" if last else "\r", file=sys.stderr, flush=True)
        elif self._shown:
            print(line, file=sys.stderr, flush=True)

    def update(self) -> None:
        """Reports once a second, on that second."""
        now, (then, frames_then, bytes_then) = time.monotonic(), self._reported
        if not self.has_begun():
            self._reported = (now, 0, 0)
        elif now - then >= 1:
            frames, count = self._frames(), self._bytes
            self._reported = (now, frames, count)
            rate = (frames - frames_then) / (now - then)
            kbits = (count - bytes_then) * 8 / 1000 / (now - then)
            self._show(f"{frames} frames, {rate:.1f} a second, {kbits:.0f} kbit/s", last=False)

    def finish(self) -> None:
        self._show(f"{self._frames()} frames in all, {self._bytes / 1000:.0f} kB", last=True)
