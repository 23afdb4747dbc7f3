#!/usr/bin/python3
"""Measures the page's GPU path on side-by-side clips. Run it after `tools/setup tests`.

Each clip is coded with the defaults at two bitrates. Gains are in dB over interpolation, with all
planes pooled. Passes and texture reads are counted by the shaders themselves, for each pixel of
the restored views. Nothing is timed, since the shaders may be running on the CPU.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests" / "web"))
from browser import Browser, chromium, served  # noqa: E402
from restoring import restored  # noqa: E402

FRAMES, STEP = 48, 12
BITS_PER_PIXEL = (0.015, 0.05)
# Each draw runs a second time, with a program that gives the number of its reads.
COUNTER = """{
  const { run } = (await import('/passes.js')).Passes.prototype, gl = globalThis.gl;
  const counts = globalThis.counts = { passes: 0, reads: 0 };
  (await import('/passes.js')).Passes.prototype.run = function (to, shader, parts) {
    const counting = `int reads = 0;
      #define read(a, b, c) (read(a, b, c) + 0.0 * float(++reads))
      #define between(a, b, c) (between(a, b, c) + 0.0 * float(++reads))
      ${shader.replace(/out (i?vec4) result/, '$1 result').replace('void main', 'void work')}
      out vec4 count;
      void main() { work(); count = vec4(reads % 256, reads / 256, 0, 0) / 255.0; }`;
    run.call(this, this.surface('counts', 'RGBA8', to), counting, parts);
    for (const { area } of parts) {
      const pixels = new Uint8Array(4 * area[2] * area[3]);
      gl.readPixels(...area, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
      for (let k = 0; k < pixels.length; k += 4) counts.reads += pixels[k] + 256 * pixels[k + 1];
    }
    counts.passes += 1;
    return run.call(this, to, shader, parts);
  };
}"""


def psnr(video: bytes, original: bytes) -> float:
    error = np.frombuffer(video, np.uint8) - np.frombuffer(original, np.uint8).astype(float)
    return float(10 * np.log10(255**2 / np.mean(error**2)))


def costs(browser: Browser, site: str, stream: Path, pixels: int, alone: bool) -> str:
    browser.open(f"{site}/icon.svg")
    restored(browser, stream, FRAMES + 1)
    browser.value(f"(async () => {COUNTER})()")
    restored(browser, stream, FRAMES, path="gpu", alone=alone)
    counts = browser.value("counts")
    browser.run("await pages.pop().close()")
    return f"{counts['passes']}, {counts['reads'] / pixels:.0f}"


def measure(browser: Browser, site: str, clip: Path, folder: Path) -> list[list[float]]:
    raw, stream = folder / "clip.yuv", folder / "stream.h264"
    probed = json.loads(subprocess.check_output(
        ["ffprobe", "-v", "error", "-of", "json", "-select_streams", "v", "-show_streams", clip]))
    width, height, rate = (probed["streams"][0][key] for key in ("width", "height", "r_frame_rate"))
    subprocess.run(["ffmpeg", "-v", "error", "-y", "-stream_loop", "-1", "-i", str(clip),
                    "-frames:v", str(FRAMES), "-pix_fmt", "yuv420p", str(raw)], check=True)
    original = np.fromfile(raw, np.uint8).reshape(FRAMES, -1)[STEP - 1::STEP].tobytes()
    rows = []
    for bits in BITS_PER_PIXEL:
        bitrate = round(bits * width * height * Fraction(rate) / 1000)
        subprocess.run(shlex.split(
            f"gst-launch-1.0 -q filesrc location='{raw}' ! rawvideoparse width={width} "
            f"height={height} framerate={rate} ! mvdenc bitrate={bitrate} ! "
            f"video/x-h264,stream-format=byte-stream ! filesink location='{stream}'"), check=True)
        ways: list[dict[str, object]] = [
            {"fusion": False}, {}, {"path": "gpu"}, {"path": "gpu", "alone": True}]
        plain, *others = (psnr(restored(browser, stream, STEP, **way), original) for way in ways)
        rows.append([each - plain for each in others])
        cells = [costs(browser, site, stream, width * height, alone) for alone in (False, True)]
        print(f"| {clip.stem} | {bitrate} |", *(f"{each:+.2f} |" for each in rows[-1]),
              *(f"{each} |" for each in cells), flush=True)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="+", type=Path, metavar="CLIP")
    clips = parser.parse_args().clips
    os.environ["GST_PLUGIN_PATH"] = str(ROOT / "build" / "gst")
    print("| Clip | kbit/s | Exact | GPU | Each view alone | Passes, reads | The same, alone |")
    with served() as site, chromium() as browser, TemporaryDirectory() as folder:
        browser.open(f"{site}/icon.svg")
        rows = [row for clip in clips for row in measure(browser, site, clip, Path(folder))]
    exact, gpu, alone = np.mean(rows, axis=0)
    print(f"| Mean | | {exact:+.2f} | {gpu:+.2f} | {alone:+.2f} | | |")
    print(f"The GPU path keeps {gpu / exact:.0%} of the gain.")


if __name__ == "__main__":
    main()
