#!/usr/bin/python3
"""Measures the page. Run it in the project's root after `tools/setup tests`.

  web.py speed            restoring two 640x480 views in WebAssembly, over the same code natively
  web.py live             the share of frames that headless Chromium fuses, at 30 a second
  web.py memory MINUTES   the memory at both ends, with five viewers
"""

import argparse
import ctypes
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests" / "web"))
from browser import SITE, access_units, as_script, chromium, served  # noqa: E402

FRAMES, ROUNDS, TURNS, VIEWERS = 30, 4, 4, 5
# Highway's bits for none, for all above AVX2, and for all above SSE4.
UNUSED_TARGETS = (0, (1 << 9) - 1, (1 << 11) - 1)
CASES = ("fixed-headers=true", "scale-x=6 scale-y=6", "layout=rows", "layout=rows fusion=learned")


def native_ms(units: list[bytes], pictures: list[bytes], size: list[int], unused: int) -> float:
    core = ctypes.CDLL(str(SITE / "core" / "libbinding.so"))
    getattr(core, "_ZN3hwy14DisableTargetsEl")(ctypes.c_int64(unused))
    core.mvd_open.restype = core.mvd_room.restype = ctypes.c_void_p
    core.mvd_read.restype = core.mvd_add.restype = ctypes.c_double

    def once() -> float:
        session = ctypes.c_void_p(core.mvd_open())
        began = time.perf_counter()
        for number, (unit, picture) in enumerate(zip(units, pictures)):
            ctypes.memmove(core.mvd_room(session, len(unit)), unit, len(unit))
            name = ctypes.c_double(core.mvd_read(session, ctypes.c_double(number), False))
            ctypes.memmove(core.mvd_room(session, len(picture)), picture, len(picture))
            assert core.mvd_add(session, name, *size, 0, False, False) >= 0
        elapsed = time.perf_counter() - began
        core.mvd_close(session)
        return 1000 * elapsed / FRAMES

    return min(once() for _ in range(ROUNDS))


def apart(units: list[bytes], pictures: list[bytes], size: list[int], unused: int) -> float:
    """A process chooses its instructions once."""
    with ProcessPoolExecutor(1) as process:
        return process.submit(native_ms, units, pictures, size, unused).result()


def speed() -> None:
    print("| Settings | WebAssembly, ms | Over native | Up to AVX2 | Up to SSE4 |")
    with served() as site, chromium() as browser, TemporaryDirectory() as folder:
        browser.open(f"{site}/icon.svg")
        stream = Path(folder, "stream.h264")
        for settings in CASES:
            subprocess.run(
                shlex.split(
                    f"gst-launch-1.0 -q mvdtestsrc num-buffers={FRAMES} ! mvdenc {settings} ! "
                    f"video/x-h264,stream-format=byte-stream ! filesink location='{stream}'"),
                check=True)
            size = list(map(int, re.findall(r"\d+", subprocess.check_output(
                ["ffprobe", "-v", "error", "-show_entries", "stream=width,height", "-of",
                 "csv=p=0", stream], text=True))))
            video = subprocess.check_output(["ffmpeg", "-v", "error", "-i", stream, "-fps_mode",
                                             "passthrough", "-f", "rawvideo", "-"])
            units, step = access_units(stream), size[0] * size[1] * 3 // 2
            pictures = [video[at:at + step] for at in range(0, len(video), step)]
            browser.value(f"void (window.units = {as_script(units)})")
            browser.value(f"void (window.pictures = {as_script(pictures)})")
            script = f"""(async () => {{
                window.core ??= await (await import('/core.js')).default();
                const session = core._mvd_open();
                const put = (bytes) => {{
                  const room = core._mvd_room(session, bytes.length);
                  core.HEAPU8.set(bytes, room);
                }};
                const began = performance.now();
                units.forEach((unit, number) => {{
                  put(unit);
                  const name = core._mvd_read(session, number, 0);
                  put(pictures[number]);
                  const outcome = core._mvd_add(session, name, {size[0]}, {size[1]}, 0, 0, 0);
                  if (outcome < 0) throw Error();
                }});
                const elapsed = performance.now() - began;
                core._mvd_close(session);
                return elapsed / {FRAMES};
            }})()"""
            # In turns, so that a slow spell of the machine does not fall on one alone.
            times: list[list[float]] = [
                [min(browser.value(script) for _ in range(ROUNDS)),
                 *(apart(units, pictures, size, unused) for unused in UNUSED_TARGETS)]
                for _ in range(TURNS)]
            wasm, *natives = (min(each[k] for each in times) for k in range(len(times[0])))
            ratios = [wasm / native for native in natives]
            print(f"| {settings} | {wasm:.1f} |", *(f"{each:.1f} |" for each in ratios), flush=True)


@contextmanager
def sending(*options: str) -> Iterator[tuple[int, str]]:
    """Gives the sender's process and its page."""
    words = [str(ROOT / "pipelines" / "send"), "test", "http://127.0.0.1:0", "--quiet", *options]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as sender:
        try:
            line = next(line for line in sender.stderr or () if line.startswith("Watch at"))
            yield sender.pid, line.split()[-1]
        finally:
            sender.send_signal(signal.SIGINT)


def live() -> None:
    seconds = 20
    with sending() as (_, page), chromium() as browser:
        browser.open(page, viewport={"width": 1280, "height": 720})
        browser.wait_frames(90)
        before = browser.value("mvd.stats")
        time.sleep(seconds)
        after = browser.value("mvd.stats")
    shown, fused = (after[name] - before[name] for name in ("instants", "fused"))
    print(f"{shown / seconds:.1f} frames a second, {100 * fused / shown:.0f}% fused, "
          f"delay {after['delay']:.0f} ms")


def megabytes(pid: int) -> float:
    """Of a process and all below it, without what files back."""
    try:
        found = re.findall(r"Pss_(?:Anon|Shmem): +(\d+)",
                           Path(f"/proc/{pid}/smaps_rollup").read_text())
        children = [int(child) for task in Path(f"/proc/{pid}/task").iterdir()
                    for child in (task / "children").read_text().split()]
    except OSError:
        return 0
    return sum(map(int, found)) / 1024 + sum(map(megabytes, children))


def memory(minutes: int) -> None:
    print("| Minute | Sender, MB | Browser, MB | Fewest frames that a viewer has had |")
    with sending("--size=640x240", "--bitrate=600", "--sound=test") as (sender, page), \
            chromium() as browser:
        for _ in range(VIEWERS):
            browser.open(page, viewport={"width": 400, "height": 300})
        for minute in range(1, minutes + 1):
            time.sleep(60)
            fewest = min(browser.value("mvd.stats.instants", k) for k in range(VIEWERS))
            print(f"| {minute} | {megabytes(sender):.0f} | {megabytes(browser.process.pid):.0f} | "
                  f"{fewest} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("speed", "live", "memory"))
    parser.add_argument("minutes", nargs="?", type=int, default=10)
    options = parser.parse_args()
    os.environ["GST_PLUGIN_PATH"] = str(ROOT / "build" / "gst")
    if options.what == "memory":
        memory(options.minutes)
    else:
        (speed if options.what == "speed" else live)()


if __name__ == "__main__":
    main()
