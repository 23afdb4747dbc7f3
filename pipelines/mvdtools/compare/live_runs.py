"""One run of one pipeline at a bitrate: its link rate, its quality and its CPU time."""

import re
import resource
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..command.errors import Failure
from ..lines.description import Words, chain, element
from ..lines.gstreamer import Gst
from ..lines.pipeline import POLL_NS, Pipeline, play_to_end
from .clip import Clip, read_planes, write_clip
from .report import Point

SECONDS, KEY_SECONDS, UNJUDGED_SECONDS = 6, 2, 2
QUEUE_SECONDS = 0.6  # x264enc's own default.
BROADCAST_QUEUE_SECONDS = 2


def ffmpeg(*words: object) -> str:
    try:
        done = subprocess.run(["ffmpeg", "-nostdin", "-y", *map(str, words)], capture_output=True)
    except FileNotFoundError:
        raise Failure("compare needs ffmpeg, to scale and to measure; install it") from None
    log = done.stderr.decode(errors="replace")
    if done.returncode != 0:
        raise Failure("ffmpeg failed: " + " ".join(log.splitlines()[-2:]))
    return log


def packet_sizes(*source: object) -> list[int]:
    """Of the video that ffmpeg reads by these words."""
    listing = ffmpeg(*source, "-c", "copy", "-f", "framecrc", "pipe:2")
    return [int(size) for size in re.findall(r"(\d+), 0x[0-9a-f]{8}", listing)]


def cpu_seconds() -> float:
    both = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in both)


def raw_input(clip: Clip) -> list[object]:
    return ["-f", "rawvideo", "-s", f"{clip.width}x{clip.height}", "-r", clip.rate, "-i", clip.path]


def link_kbits(sizes: Sequence[int], rate: float, queue_seconds: float = QUEUE_SECONDS) -> float:
    """The thinnest link on which instants of these bytes, over and over, never queue too long."""
    kbits = np.array(sizes) * 8 / 1000

    def carries(link: float) -> bool:
        queue = 0.0
        for size in np.tile(kbits, 2):
            queue = max(queue - link / rate, 0) + size
            if queue > link * queue_seconds:
                return False
        return True

    thin, wide = kbits.mean() * rate, kbits.max() * max(rate, 1 / queue_seconds)
    for _ in range(30):
        middle = (thin + wide) / 2
        thin, wide = (thin, middle) if carries(middle) else (middle, wide)
    return float(wide)


def play(words: Words) -> float:
    """Gives the CPU time that it took."""
    before = cpu_seconds()
    play_to_end(words)
    return cpu_seconds() - before


@dataclass(frozen=True)
class Track:
    """A clip of SECONDS, and the files that runs on it share."""

    clip: Clip
    views: int = 2
    is_broadcast: bool = False  # Then encoders may wait for a second.

    @property
    def queue_seconds(self) -> float:
        return BROADCAST_QUEUE_SECONDS if self.is_broadcast else QUEUE_SECONDS

    @property
    def stream(self) -> Path:
        return self.clip.path.with_name("stream")

    @property
    def key_interval(self) -> int:
        return max(round(KEY_SECONDS * self.clip.rate), 1)

    @property
    def unjudged(self) -> int:
        return round(UNJUDGED_SECONDS * self.clip.rate)

    def send(self, coded: Words, codec: str) -> tuple[list[int], float]:
        """Writes `stream`. Gives the bytes of each instant, and the CPU time."""
        sizes = [0] * self.clip.frames
        sink = chain([f"video/x-{codec},stream-format=byte-stream"],
                     element("appsink", name="units", sync=False))
        before = cpu_seconds()
        with Pipeline(chain(coded, sink)) as pipeline, self.stream.open("wb") as file:
            while True:
                sample = pipeline.find("units").emit("try-pull-sample", POLL_NS)
                if sample is None:
                    if not pipeline.poll(0) or pipeline.find("units").get_property("eos"):
                        return sizes, cpu_seconds() - before
                    continue
                unit = sample.get_buffer()
                time = sample.get_segment().to_running_time(Gst.Format.TIME, unit.pts)
                sizes[(time + Gst.USECOND) * self.clip.rate // Gst.SECOND] += unit.get_size()
                file.write(unit.extract_dup(0, unit.get_size()))

    def reader(self, codec: str, decoder: str) -> Words:
        return chain(element("filesrc", location=self.stream), [f"{codec}parse"], [decoder])

    def judge(self, kbit: int, sizes: Sequence[int], found: Sequence[object], join: str = "null",
              scale: str = "null") -> Point:
        """`found` is ffmpeg's input. PSNR and SSIM pool all planes and the judged frames."""
        judged = f"trim=start_frame={self.unjudged},settb=1,setpts=N"
        log = ffmpeg(*found, *raw_input(self.clip), "-filter_complex",
                     f"[0]{join},{judged},{scale}[found];[1]{judged},split[one][two];"
                     "[found][one]psnr[again];[again][two]ssim", "-fps_mode", "passthrough",
                     "-f", "null", "-")
        frames = int(re.findall(r"frame= *(\d+)", log)[-1])
        if frames != self.clip.frames - self.unjudged:
            raise Failure(f"a run at {kbit} kbit/s did not give back {self.clip.frames} frames")
        psnr, ssim = (float(re.findall(rf"{name}:([\d.]+|inf)", log)[-1])
                      for name in ("average", "All"))
        kbits = link_kbits(sizes[self.unjudged:], float(self.clip.rate), self.queue_seconds)
        return Point(None, kbits, min(psnr, 100), ssim, kbit)

    def run(self, kbit: int, encoder: Words, codec: str, decoder: str) -> Point:
        """For a pipeline whose decoder gives the whole picture."""
        sizes, sending = self.send(chain(self.clip.source(), encoder), codec)
        receiving = play(chain(self.reader(codec, decoder), ["fakesink"]))
        found = self.bare_input(codec)
        if decoder == "mvddec":
            restored = write_clip(self.stream.with_name("restored"),
                                  read_planes(self.reader(codec, decoder)), self.clip.rate)
            found = raw_input(restored)
        return replace(self.judge(kbit, sizes, found), send_seconds=sending,
                       receive_seconds=receiving)

    def bare_input(self, codec: str) -> list[object]:
        return ["-threads", 1, "-f", "h264" if codec == "h264" else "hevc", "-i", self.stream]
