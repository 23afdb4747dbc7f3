"""A v4l2 depth camera. ffmpeg reads it, since v4l2src does not know the format Z16."""

import json
import os
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from ..command.errors import Failure
from ..lines.description import Words, element
from ..lines.gstreamer import Gst
from ..lines.pipeline import Pipeline
from .maps import MAP_CAPS, buffer_of
from .media import PROBE_SECONDS, Track, track_of
from .stills import USUAL_RATE
from .video import Wish

# A driver's time that is further from the present than this is by another clock.
MOST_AGE_NS = Gst.SECOND


def capture_times(lines: IO[str]) -> Iterator[int]:
    """In nanoseconds, from ffmpeg's framecrc format."""
    unit = Fraction(0)
    for line in lines:
        if line.startswith("#tb"):
            unit = Fraction(line.partition(":")[2].strip())
        elif not line.startswith("#"):
            yield int(int(line.split(",")[2]) * unit * Gst.SECOND)


@dataclass(frozen=True)
class Device:
    path: str
    reading: list[str]  # ffmpeg's options for it.
    track: Track
    name: str  # Of the appsrc that it feeds.

    def source(self) -> Words:
        (width, height), rate = self.track.size, self.track.rate or USUAL_RATE
        caps = (f"{MAP_CAPS},width={width},height={height},"
                f"framerate={rate.numerator}/{rate.denominator}")
        return element("appsrc", name=self.name, caps=caps, format="time", is_live=True,
                       min_latency=int(Gst.SECOND / rate), max_bytes=0, max_buffers=4,
                       leaky_type="downstream")

    def _pass_on(self, maps: IO[bytes], times: IO[str], inlet: Any) -> None:
        """A map gets the time of its capture, as the colour camera's picture does."""
        width, height = self.track.size
        for captured_ns in capture_times(times):
            if len(data := maps.read(2 * width * height)) < 2 * width * height:
                return
            now_ns, zero_ns = Gst.SystemClock.obtain().get_time(), inlet.get_base_time()
            at_ns = captured_ns if abs(now_ns - captured_ns) < MOST_AGE_NS else now_ns
            if 0 < zero_ns <= at_ns:
                buffer = buffer_of(np.frombuffer(data, "<u2").reshape(height, width))
                buffer.pts = at_ns - zero_ns
                inlet.emit("push-buffer", buffer)

    @contextmanager
    def feeding(self, pipeline: Pipeline) -> Iterator[None]:
        reader, writer = os.pipe()
        copy = "-c copy -flush_packets 1 -f".split()
        words = ["ffmpeg", *"-nostdin -v error -copyts -probesize 32".split(), *self.reading,
                 *copy, "framecrc", f"pipe:{writer}", *copy, "rawvideo", "-"]
        is_wanted = True

        def follow(process: "subprocess.Popen[bytes]", log: IO[bytes]) -> None:
            assert process.stdout is not None
            with open(reader) as times, process.stdout as maps, log:
                self._pass_on(maps, times, pipeline.find(self.name))
                process.wait()
                log.seek(0)
                if is_wanted:
                    cause = log.read().decode(errors="replace").strip().rpartition("\n")[2]
                    pipeline.fail(f"'{self.path}' gives no more depth: {cause or 'it has ended'}")

        log = TemporaryFile()
        # It ends when the pipe's reader does, and Ctrl-C is not for it.
        process = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=log, pass_fds=[writer],
                                   start_new_session=True)
        os.close(writer)
        threading.Thread(target=follow, args=[process, log], daemon=True).start()
        try:
            yield
        finally:
            is_wanted = False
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
    return Device(path, reading, track_of(json.loads(done.stdout)["streams"][0]), name)
