"""A v4l2 depth camera. ffmpeg reads it, since v4l2src does not know the format Z16."""

import json
import math
import os
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from ..command.errors import Failure
from ..command.messages import say
from ..lines.description import Words, element
from ..lines.gstreamer import Gst
from ..lines.pipeline import Pipeline
from .maps import MAP_CAPS, Map, buffer_of
from .media import PROBE_SECONDS, Track, track_of
from .stills import USUAL_RATE
from .wish import Wish

# A driver's time that is further from the present than this is by another clock.
MOST_AGE_NS = Gst.SECOND
RETRY_SECONDS = 1


def packets_in(lines: IO[str]) -> Iterator[tuple[int, int]]:
    """The time in nanoseconds and the size of each, from ffmpeg's framecrc format."""
    unit = Fraction(0)
    for line in lines:
        if line.startswith("#tb"):
            unit = Fraction(line.partition(":")[2].strip())
        elif not line.startswith("#"):
            fields = line.split(",")
            yield int(int(fields[2]) * unit * Gst.SECOND), int(fields[4])


@dataclass(frozen=True)
class Device:
    path: str
    reading: list[str]  # ffmpeg's options for it.
    track: Track
    name: str  # Of the appsrc that it feeds.
    retry_seconds: float

    def source(self) -> Words:
        (width, height), rate = self.track.size, self.track.rate or USUAL_RATE
        caps = (f"{MAP_CAPS},width={width},height={height},"
                f"framerate={rate.numerator}/{rate.denominator}")
        return element("appsrc", name=self.name, caps=caps, format="time", is_live=True,
                       min_latency=int(Gst.SECOND / rate), max_bytes=0, max_buffers=4,
                       leaky_type="downstream")

    def _maps_of(self, data: IO[bytes], lines: IO[str]) -> Iterator[tuple[int, Map]]:
        """With their times of capture. ffmpeg makes an empty packet of one that USB has damaged."""
        width, height = self.track.size
        for captured_ns, size in packets_in(lines):
            if len(samples := data.read(size)) == 2 * width * height:
                yield captured_ns, np.frombuffer(samples, "<u2").reshape(height, width)

    def _read_once(self, inlet: Any, started: "list[subprocess.Popen[bytes]]",
                   on_map: Callable[[], None]) -> str:
        """Until ffmpeg ends; gives its cause. A map gets the time of its capture, as the colour
        camera's picture does.
        """
        reader, writer = os.pipe()
        copy = "-c copy -flush_packets 1 -f".split()
        words = ["ffmpeg", *"-nostdin -v error -copyts -probesize 32".split(), *self.reading,
                 *copy, "framecrc", f"pipe:{writer}", *copy, "rawvideo", "-"]
        # It ends when the pipe's reader does, and Ctrl-C is not for it.
        with TemporaryFile() as log, open(reader) as lines, subprocess.Popen(
                words, stdout=subprocess.PIPE, stderr=log, pass_fds=[writer],
                start_new_session=True) as process:
            os.close(writer)
            started[:] = [process]
            assert process.stdout is not None
            for captured_ns, samples in self._maps_of(process.stdout, lines):
                on_map()
                now_ns, zero_ns = Gst.SystemClock.obtain().get_time(), inlet.get_base_time()
                at_ns = captured_ns if abs(now_ns - captured_ns) < MOST_AGE_NS else now_ns
                if 0 < zero_ns <= at_ns:
                    buffer = buffer_of(samples)
                    buffer.pts = at_ns - zero_ns
                    inlet.emit("push-buffer", buffer)
            process.wait()
            log.seek(0)
            return log.read().decode(errors="replace").strip().rpartition("\n")[2] or "it has ended"

    @contextmanager
    def feeding(self, pipeline: Pipeline) -> Iterator[None]:
        """A camera that has worked is opened again whenever it is lost."""
        is_over = threading.Event()
        started: list[subprocess.Popen[bytes]] = []
        map_at: float | None = None
        is_lost = False

        def note_map() -> None:
            nonlocal map_at, is_lost
            if is_lost:
                say(f"The source '{self.path}' is back")
            map_at, is_lost = time.monotonic(), False

        def follow() -> None:
            nonlocal is_lost
            while True:
                cause = self._read_once(pipeline.find(self.name), started, note_map)
                if is_over.is_set():
                    return
                if map_at is None or time.monotonic() - map_at >= self.retry_seconds:
                    return pipeline.fail(f"'{self.path}' gives no more depth: {cause}")
                if not is_lost:
                    say(f"the source '{self.path}' is lost: {cause}; trying again")
                is_lost = True
                if is_over.wait(RETRY_SECONDS):
                    return

        threading.Thread(target=follow, daemon=True).start()
        try:
            yield
        finally:
            is_over.set()
            for process in started:
                process.kill()


def open_device(path: str, wish: Wish, name: str) -> Device:
    """The driver takes the size and the rate that are nearest to the wish."""
    reading = ["-f", "v4l2", "-input_format", "gray16le",
               *(["-video_size", f"{wish.size[0]}x{wish.size[1]}"] if wish.size else []),
               *(["-framerate", str(wish.rate)] if wish.rate else []), "-i", path]
    try:
        done = subprocess.run(["ffprobe", *"-v error -of json -show_streams".split(), *reading],
                              capture_output=True, stdin=subprocess.DEVNULL, errors="replace",
                              timeout=PROBE_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise Failure(f"'{path}' gave no picture in {PROBE_SECONDS} seconds") from None
    if done.returncode != 0:
        cause = done.stderr.strip().rpartition("\n")[2]
        raise Failure(f"cannot read '{path}' as a depth camera (Z16 or Y16): {cause}")
    return Device(path, reading, track_of(json.loads(done.stdout)["streams"][0]), name,
                  math.inf if wish.retry_seconds is None else wish.retry_seconds)
