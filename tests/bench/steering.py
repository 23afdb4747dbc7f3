#!/usr/bin/python3
"""Times the two ways of teleoperation on loopback, in Chromium. Run it after `tools/setup tests`.

  head     from a move of the emulated headset, to the pose in Python
  picture  from a frame's making, to the page's `frame` event: by the Python package, by gst-launch
"""

import os
import signal
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, cycle
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT / "tests" / "web"), str(ROOT / "build" / "python")]
import mvd  # noqa: E402
from browser import Browser, chromium  # noqa: E402

WIDTH, HEIGHT, FPS, BITRATE = 640, 480, 30, 2048
SECONDS, TURNS, MOVES = 5, 3, 200
ADDRESS = "http://127.0.0.1:0"
SIZE = f"width={2 * WIDTH},height={HEIGHT},framerate={FPS}/1"
NOW = "performance.timeOrigin + performance.now()"
# With no GPU, drawing takes the cores that are being timed.
WINDOW = {"width": 320, "height": 200}
Frames = NDArray[np.uint8]


def footage() -> Frames:
    """There and back, so that it loops with no cut."""
    line = (f"gst-launch-1.0 -q mvdtestsrc num-buffers={FPS} ! video/x-raw,{SIZE} ! videoconvert ! "
            "video/x-raw,format=RGB ! fdsink")
    frames = np.frombuffer(subprocess.check_output(line.split()), np.uint8)
    frames = frames.reshape(-1, HEIGHT, 2 * WIDTH, 3)
    return np.concatenate([frames, frames[-2:0:-1]])


def paced(frames: Frames, is_done: threading.Event) -> Iterator[Frames]:
    began = time.monotonic()
    for number, frame in zip(count(1), cycle(frames)):
        yield frame
        if is_done.wait(max(began + number / FPS - time.monotonic(), 0)):
            return


@contextmanager
def by_python(frames: Frames, control: bool = False) -> Iterator[mvd.Sender]:
    is_done = threading.Event()

    def feed() -> None:
        for frame in paced(frames, is_done):
            sender.send(*np.hsplit(frame, 2), time_ns=time.time_ns())

    with mvd.Sender(ADDRESS, fps=FPS, bitrate=BITRATE, control=control, quiet=True) as sender:
        thread = threading.Thread(target=feed)
        thread.start()
        try:
            while not sender.url:
                time.sleep(0.01)
            yield sender
        finally:
            is_done.set()
            thread.join()


@contextmanager
def by_gst_launch(frames: Frames) -> Iterator[str]:
    """The same frames, from a file. Their times are stamped as they leave clocksync."""
    path = ROOT / "build" / "teleop.rgb"
    frames.tofile(path)
    line = (f"multifilesrc location={path} loop=true ! rawvideoparse format=rgb "
            f"{SIZE.replace(',', ' ')} ! clocksync ! mvdenc bitrate={BITRATE} ! "
            f"mvdsink uri={ADDRESS}")
    with subprocess.Popen(["gst-launch-1.0", *line.split()], stdout=subprocess.PIPE,
                          text=True) as sender:
        try:
            yield next(said for said in sender.stdout or () if "Watch at" in said).split()[-1]
        finally:
            sender.send_signal(signal.SIGINT)
            path.unlink()


def picture_delays(browser: Browser, page: str) -> list[float]:
    browser.open(page, viewport=WINDOW)
    browser.wait_frames(2 * FPS)
    browser.value(f"""void (window.delays = [], mvd.addEventListener('frame', ({{ detail }}) =>
        delays.push({NOW} - Number(detail.captureTime / 1000n) / 1000)))""")
    time.sleep(SECONDS)
    delays: list[float] = browser.value("delays")
    browser.run("await pages.pop().close()")
    return delays


def head_delays(browser: Browser, sender: mvd.Sender, query: str) -> list[float]:
    """The moves come at random times, so the wait for the headset's next frame is included."""
    browser.open(f"{sender.url}{query}", headset=True, viewport=WINDOW)
    browser.wait_frames(FPS)
    browser.run("await page.getByRole('button', { name: 'Enter VR' }).press('Enter')")
    browser.wait("mvd.control.state === 'granted'")
    browser.value(f"""void (async () => {{
        window.moved = [];
        for (let move = 1; move <= {MOVES}; ++move) {{
          await new Promise((done) => setTimeout(done, 40 + 20 * Math.random()));
          moved[move] = {NOW};
          headset.position.x = move / 1000;
        }} }})()""")
    seen: dict[int, float] = {}
    while MOVES not in seen and (pose := sender.pose(timeout=5)):
        seen.setdefault(round(1000 * pose.head[0, 3]), time.time_ns() / 1e6)
    moved = browser.value("moved")
    browser.run("await pages.pop().close()")
    # A move that the next one overtook counts as seen with that.
    return [min(at for later, at in seen.items() if later >= move) - moved[move]
            for move in range(1, MOVES + 1)]


def report(name: str, delays: list[float]) -> float:
    median = statistics.median(delays)
    print(f"{name:34}median {median:5.1f} ms, 95th centile {np.percentile(delays, 95):5.1f} ms",
          flush=True)
    return median


def main() -> None:
    if len(sys.argv) > 1:
        sys.exit(__doc__)
    os.environ["GST_PLUGIN_PATH"] = str(ROOT / "build" / "gst")
    frames = footage()
    print(f"Two {WIDTH}x{HEIGHT} views in RGB, at {FPS} frames a second")
    with chromium() as browser:
        for wire, query in (("UDP", ""), ("WebSocket", "?udp=false")):
            with by_python(frames, control=True) as sender:
                report(f"head to Python, {wire}", head_delays(browser, sender, query))
        ours, launched = [], []
        # In turns, so that a slow spell of the machine does not fall on one alone.
        for _ in range(TURNS):
            with by_python(frames) as sender:
                ours += picture_delays(browser, str(sender.url))
            with by_gst_launch(frames) as page:
                launched += picture_delays(browser, page)
        more = report("array to page", ours) - report("gst-launch to page", launched)
        print(f"{'the array takes':34}{more:+12.1f} ms")


if __name__ == "__main__":
    main()
