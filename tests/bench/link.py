#!/usr/bin/python3
"""What a viewer gets over bad links, from mvd and from a stock RTP pipeline, for the manual.

Run it after a build, on a quiet machine. Both send 20 seconds at a ceiling of 1000 kbit/s, over
loopback with 25 ms each way. A frame is whole if it has the very bytes that decoding the sender's
own recording gives, and in time if it is at most 150 ms later than the quickest.
"""

import argparse
import hashlib
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests" / "system"))
from links import free_port, is_bound  # type: ignore[import]  # noqa: E402
from path import BadPath  # type: ignore[import]  # noqa: E402

WIDTH, HEIGHT, RATE, SECONDS, KBIT = 960, 270, 30, 20, 1000
FRAME_BYTES = WIDTH * HEIGHT * 3 // 2
IN_TIME = 0.15
UNJUDGED_SECONDS = 2
DICE = random.Random(1)
LINKS: dict[str, dict[str, Any]] = {
    "steady": {"kbit": lambda _: 1300},
    "falls to 350": {"kbit": lambda t: 350 if 6 < t < 13 else 1300},
    "loses 3%": {"kbit": lambda _: 1300, "loses": lambda *_: DICE.random() < 0.03},
    "loses 3%, 100 ms away": {"kbit": lambda _: 1300, "loses": lambda *_: DICE.random() < 0.03,
                              "one_way": 0.1},
    "dead for 0.3 s in 5": {"kbit": lambda _: 1300, "is_dead": lambda t: t % 5 > 4.7},
}


@dataclass(frozen=True)
class Rig:
    """Parts of gst-launch lines."""

    encoder: str
    sink: str
    source: str
    decoder: str


RIGS = {
    "mvd":
    Rig(f"mvdenc bitrate={KBIT}", "mvdrtpsink uri=rtp://127.0.0.1:{} sync=false",
        "mvdrtpsrc uri=rtp://127.0.0.1:{}", "mvddec"),
    "stock":
    Rig(
        f"x264enc bitrate={KBIT} speed-preset=veryfast tune=zerolatency key-int-max=60",
        "h264parse config-interval=-1 ! rtph264pay ! udpsink host=127.0.0.1 port={} sync=false",
        "udpsrc address=127.0.0.1 port={} caps=application/x-rtp,media=video,clock-rate=90000,"
        "encoding-name=H264 ! rtpjitterbuffer latency=100 ! rtph264depay", "avdec_h264"),
}


def launch(line: str) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(["gst-launch-1.0", "-q", *line.split()], stdout=subprocess.PIPE)


def read_frames(stream: IO[bytes] | None, frames: list[tuple[float, bytes]]) -> None:
    while stream and len(frame := stream.read(FRAME_BYTES)) == FRAME_BYTES:
        frames.append((time.monotonic(), hashlib.sha1(frame).digest()))


def times_in_recording(rig: Rig) -> dict[bytes, float]:
    """By each frame's digest, in seconds from the first."""
    frames: list[tuple[float, bytes]] = []
    with launch(
            f"filesrc location=sent.ts ! tsdemux ! h264parse ! {rig.decoder} ! fdsink sync=false"
    ) as player:
        read_frames(player.stdout, frames)
    packets = json.loads(
        subprocess.check_output(
            "ffprobe -v error -of json -show_packets sent.ts".split()))["packets"]
    start = float(packets[0]["pts_time"])
    instants = sorted({int((float(each["pts_time"]) - start) * RATE + 0.1) for each in packets})
    return {digest: instant / RATE for (_, digest), instant in zip(frames, instants, strict=True)}


def measure(rig: Rig, link: dict[str, Any]) -> str:
    port = free_port()
    shown: list[tuple[float, bytes]] = []
    with launch(f"{rig.source.format(port)} ! {rig.decoder} ! fdsink sync=false") as viewer:
        watcher = threading.Thread(target=read_frames, args=[viewer.stdout, shown])
        watcher.start()
        try:
            while not is_bound(port, "udp") and viewer.poll() is None:
                time.sleep(0.05)
            with BadPath(f"rtp://127.0.0.1:{port}", **({"one_way": 0.025} | link)) as path:
                sink = rig.sink.format(path.address.rsplit(":")[-1])
                launch(
                    "filesrc location=source.y4m ! y4mdec ! clocksync sync-to-first=true ! "
                    f"{rig.encoder} ! "
                    f"video/x-h264,stream-format=byte-stream ! tee name=t ! queue ! {sink} t. "
                    "! queue ! "
                    "h264parse ! mpegtsmux ! filesink location=sent.ts").communicate()
                time.sleep(0.5)
        finally:
            viewer.send_signal(signal.SIGINT)
            watcher.join()
    sent = times_in_recording(rig)
    whole = [(at, sent[digest]) for at, digest in shown if sent.get(digest, 0) >= UNJUDGED_SECONDS]
    least = min((at - due for at, due in whole), default=0)
    in_time = sum(at - due - least < IN_TIME
                  for at, due in whole) / RATE / (SECONDS - UNJUDGED_SECONDS)
    moments = [least + UNJUDGED_SECONDS, *(at for at, _ in whole), least + SECONDS]
    freeze = max(later - earlier
                 for earlier, later in zip(moments, moments[1:])) if whole else SECONDS
    return f"{in_time:.0%} | {sum(digest not in sent for _, digest in shown)} | {freeze:.1f} s"


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    os.environ["GST_PLUGIN_PATH"] = str(ROOT / "build" / "gst")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        launch(
            f"mvdtestsrc num-buffers={SECONDS * RATE} ! video/x-raw,width={WIDTH},height={HEIGHT} "
            "! mvdrawenc ! filesink location=source.y4m").communicate()
        print("| Link |",
              *(f"{name}: whole and in time | broken | longest freeze |" for name in RIGS))
        for name, link in LINKS.items():
            print(f"| {name} |", *(f"{measure(rig, link)} |" for rig in RIGS.values()), flush=True)


if __name__ == "__main__":
    main()
