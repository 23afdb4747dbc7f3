"""Whole pipelines, each a process, on rendered footage."""

import os
import shlex
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

os.environ["GST_PLUGIN_PATH"] = str(Path(__file__).resolve().parents[2] / "build/gst")

RENDERED = 4  # Played forwards and backwards, since rendering is slower than what is timed.
FEW, MANY = 6, 60


@dataclass
class Footage:
    folder: Path
    height: int
    views: int
    width: int
    rate: int
    kbit: int

    def source(self, frames: int) -> str:
        return (f"multifilesrc location={shlex.quote(str(self.folder))}/%d loop=true "
                f"num-buffers={frames} ! rawvideoparse width={self.views * self.width} "
                f"height={self.height} framerate={self.rate}/1")

    def encoder(self) -> str:
        return f"x264enc speed-preset=veryfast tune=zerolatency bitrate={self.kbit} key-int-max=60"

    def sender(self, settings: str = "") -> str:
        return f"mvdenc input-views={self.views} bitrate={self.kbit} {settings}"


def launch(description: str) -> float:
    """Gives the seconds that it took."""
    start = time.perf_counter()
    subprocess.run(["gst-launch-1.0", "-q", *shlex.split(description)], check=True)
    return time.perf_counter() - start


def peak_megabytes(description: str) -> float:
    """Through a small parent, since a process starts with its parent's memory as its peak."""
    parent = ("import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
              "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)")
    words = [sys.executable, "-c", parent, "gst-launch-1.0", "-q", *shlex.split(description)]
    return int(subprocess.check_output(words)) * 1024 / 1e6


def frame_time(descriptions: list[str]) -> float:
    """Of pipelines of FEW and of MANY frames: the difference leaves start-up out."""
    few, many = (min(launch(each) for _ in range(3)) for each in descriptions)
    return (many - few) / (MANY - FEW)


def opencv_time(footage: Footage) -> float:
    """Restores half the rows of a pair, the plain way. Decoding is not counted."""
    width, height = footage.width, footage.height
    luma = np.fromfile(footage.folder / "0", np.uint8, 2 * width * height).reshape(height, -1)
    halves = [luma[view::2, view * width:(view + 1) * width].copy() for view in (0, 1)]
    matcher = cv2.StereoSGBM_create(0, 32, 5, 200, 800, mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY)
    times = []
    grid_y, grid_x = np.mgrid[:height, :width].astype(np.float32)
    for _ in range(5):
        start = time.perf_counter()
        views = [cv2.resize(half, (width, height), interpolation=cv2.INTER_CUBIC)
                 for half in halves]
        small = [cv2.resize(view, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
                 for view in views]
        left = matcher.compute(small[0], small[1])
        right = cv2.flip(matcher.compute(cv2.flip(small[1], 1), cv2.flip(small[0], 1)), 1)
        for view, (found, sign) in enumerate([(left, -1), (right, 1)]):
            shift = cv2.resize(found.astype(np.float32) * (sign / 4), (width, height))
            warped = cv2.remap(views[1 - view], grid_x + shift, grid_y, cv2.INTER_CUBIC)
            cv2.addWeighted(views[view], 0.7, warped, 0.3, 0)
        times.append(time.perf_counter() - start)
    return min(times)


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def footage(self, height: int, views: int, *, width: int = 0, rate: int = 30,
                kbit: int = 0) -> Footage:
        width = width or height * 16 // 9
        footage = Footage(self.folder / f"{width}x{height}x{views}at{rate}", height, views, width,
                          rate, kbit or 2000 * views * height**2 // 1080**2)
        if not footage.folder.exists():
            footage.folder.mkdir()
            launch(f"mvdtestsrc views={views} num-buffers={RENDERED} ! video/x-raw,"
                   f"width={views * footage.width},height={height},framerate={rate}/1 "
                   f"! multifilesink location={shlex.quote(str(footage.folder))}/%d")
            for back in range(1, RENDERED - 1):
                (footage.folder / str(RENDERED - 1 + back)).symlink_to(str(RENDERED - 1 - back))
        return footage

    def record(self, footage: Footage, sender: str) -> list[str]:
        """The starts of pipelines that read FEW and MANY frames."""
        starts = []
        for frames in (FEW, MANY):
            path = shlex.quote(str(self.folder / f"coded{frames}"))
            launch(f"{footage.source(frames)} ! {sender} ! video/x-h264,stream-format=byte-stream "
                   f"! filesink location={path}")
            starts.append(f"filesrc location={path} ! h264parse")
        return starts

    def receive_time(self, footage: Footage, sender: str, receiver: str = "mvddec") -> float:
        return frame_time([f"{start} ! {receiver} ! fakesink"
                           for start in self.record(footage, sender)])

    def stock(self) -> None:
        footage = self.footage(1080, 2)

        def send_time(sender: str) -> float:
            return frame_time([f"{footage.source(frames)} ! queue ! {sender} ! fakesink"
                               for frames in (FEW, MANY)])

        encoding = send_time(footage.encoder())
        decoding = self.receive_time(footage, footage.encoder(), "avdec_h264")
        print(f"{'Time over stock, two 1080p views':40}    send receive")
        for settings in ("", "fusion=learned", "layout=rows packing=frame",
                         "layout=rows packing=frame fusion=lanczos", "layout=full packing=frame"):
            sender = footage.sender(settings)
            print(f"{settings or 'defaults':40}{send_time(sender) / encoding:8.2f}"
                  f"{self.receive_time(footage, sender) / decoding:8.2f}", flush=True)
        rows = footage.sender("layout=rows packing=frame")
        plain = self.receive_time(footage, rows, "avdec_h264") + opencv_time(footage)
        print(f"{'rows, with OpenCV (luma alone)':48}{plain / decoding:8.2f}")
        synthesis = (self.receive_time(footage, rows, "mvddec ! mvdsynth position=0.5")
                     - self.receive_time(footage, rows))
        print(f"{'what mvdsynth adds, with no depth sent':48}{synthesis / decoding:8.2f}")

    def scaling(self) -> None:
        print("Receiver, layout=rows: time and memory for each pixel, over those of the first line")
        print(f"{'':20}  one core     two  memory")
        first = None
        for height, views in ((720, 2), (1080, 2), (2160, 2), (720, 4), (720, 8)):
            footage = self.footage(height, views)
            starts = self.record(footage, footage.sender("layout=rows packing=frame"))
            one, two = (f"mvddec n-threads={k} 'decoder=avdec_h264 max-threads={k}' ! fakesink"
                        for k in (1, 2))
            # The receiver's stages have threads of their own, which would use a second core.
            cores = os.sched_getaffinity(0)
            os.sched_setaffinity(0, {min(cores)})
            alone = frame_time([f"{start} ! {one}" for start in starts])
            os.sched_setaffinity(0, cores)
            figures = np.array([alone,
                                frame_time([f"{start} ! {two}" for start in starts]),
                                peak_megabytes(f"{starts[1]} ! {two}")]) / (views * height**2)
            first = figures[[0, 0, 2]] if first is None else first
            print(f"{f'{views} views of {height}p':22}",
                  *(f"{figure:7.2f}" for figure in figures / first), flush=True)
