#!/usr/bin/python3
"""How closely mvdenc keeps to its bitrate, for docs/results.md. Run it after a build.

Each CLIP is side by side. It is scaled to 640x192, and played forwards and backwards at 30 frames a
second for 20 seconds. Then the clips follow each other, 5 seconds each.
"""

import argparse
import itertools
import os
import subprocess
from pathlib import Path

import gi
import numpy as np

gi.require_version("Gst", "1.0")
from gi.repository import Gst  # noqa: E402

WIDTH, HEIGHT, RATE = 640, 192, 30


def frames_of(clip: Path, seconds: int) -> list[bytes]:
    video = subprocess.check_output(
        ["ffmpeg", "-v", "error", "-i", f"file:{clip}", "-frames:v", str(seconds * RATE), "-s",
         f"{WIDTH}x{HEIGHT}", "-pix_fmt", "yuv420p", "-f", "rawvideo", "-"])
    size = WIDTH * HEIGHT * 3 // 2
    frames = [video[at:at + size] for at in range(0, len(video), size)]
    return list(itertools.islice(itertools.cycle(frames + frames[-2:0:-1]), seconds * RATE))


def bytes_by_instant(frames: list[bytes], codec: str, kbit: int) -> list[int]:
    pipeline = Gst.parse_launch(
        f"appsrc name=in format=time block=true ! rawvideoparse width={WIDTH} height={HEIGHT} "
        f"framerate={RATE}/1 ! mvdenc codec={codec} bitrate={kbit} "
        f"! video/x-{codec},stream-format=byte-stream ! appsink name=out sync=false")
    pipeline.set_state(Gst.State.PLAYING)
    for frame in frames:
        pipeline.get_by_name("in").emit("push-buffer", Gst.Buffer.new_wrapped(frame))
    pipeline.get_by_name("in").emit("end-of-stream")
    sizes = [0] * len(frames)
    while sample := pipeline.get_by_name("out").emit("try-pull-sample", 60 * Gst.SECOND):
        unit = sample.get_buffer()
        time = sample.get_segment().to_running_time(Gst.Format.TIME, unit.pts)
        sizes[(time + Gst.MSECOND) * RATE // Gst.SECOND] += unit.get_size()
    pipeline.set_state(Gst.State.NULL)
    if not all(sizes):
        raise SystemExit(f"{sizes.count(0)} of {len(sizes)} instants were not coded")
    return sizes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", nargs="+", metavar="CLIP", type=Path)
    parser.add_argument("--rates", nargs="+", type=int, default=[100, 600], metavar="KBIT")
    options = parser.parse_args()
    os.environ.setdefault("GST_PLUGIN_PATH", str(Path(__file__).resolve().parents[2] / "build/gst"))
    Gst.init(None)
    videos = {clip.stem: frames_of(clip, 20) for clip in options.clips}
    if len(videos) > 1:
        videos["in turn"] = [frame for frames in videos.values() for frame in frames[:5 * RATE]]
    print("Percent over the bitrate: in the first, lowest and highest ten seconds; highest second")
    for codec, name, kbit in itertools.product(("h264", "h265"), videos, options.rates):
        shares = np.array(bytes_by_instant(videos[name], codec, kbit)) * 8 * RATE / (1000 * kbit)
        ten, one = (100 * np.convolve(shares - 1, np.ones(count) / count, "valid")
                    for count in (10 * RATE, RATE))
        print(f"{codec} {name:12}{kbit:6} kbit/s{ten[0]:+7.1f}{ten.min():+7.1f}{ten.max():+7.1f}"
              f"{one.max():+7.0f}", flush=True)


if __name__ == "__main__":
    main()
