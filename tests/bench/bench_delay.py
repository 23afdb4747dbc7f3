"""The delay from a live source to the receiver's sink, over RTP on loopback."""

import shlex
import statistics
import time
from typing import Any

import gi

from bench_speed import Footage

gi.require_version("Gst", "1.0")
from gi.repository import Gst  # noqa: E402

FRAMES, WARM_UP = 180, 60


def times_at(pipeline: Any, name: str) -> list[float]:
    times: list[float] = []
    pipeline.get_by_name(name).connect("handoff", lambda *_: times.append(time.perf_counter()))
    return times


def delay(footage: Footage, sender: str, receiver: str) -> float:
    far = Gst.parse_launchv(shlex.split(
        "udpsrc name=in address=127.0.0.1 port=0 buffer-size=4000000 "
        "caps=application/x-rtp,encoding-name=H264,clock-rate=90000 ! rtph264depay "
        f"! video/x-h264,alignment=au ! h264parse ! {receiver} "
        "! fakesink name=end sync=false signal-handoffs=true"))
    arrivals = times_at(far, "end")
    far.set_state(Gst.State.PLAYING)
    near = Gst.parse_launchv(shlex.split(
        f"{footage.source(FRAMES)} ! clocksync ! identity name=camera ! {sender} ! rtph264pay "
        f"! udpsink host=127.0.0.1 port={far.get_by_name('in').props.port} sync=false async=false"))
    departures = times_at(near, "camera")
    near.set_state(Gst.State.PLAYING)
    near.get_bus().timed_pop_filtered(60 * Gst.SECOND, Gst.MessageType.EOS | Gst.MessageType.ERROR)
    deadline = time.monotonic() + 2
    while len(arrivals) < FRAMES and time.monotonic() < deadline:
        time.sleep(0.05)
    for pipeline in (near, far):
        pipeline.set_state(Gst.State.NULL)
    if len(arrivals) != FRAMES:
        raise SystemExit(f"{len(arrivals)} of {FRAMES} frames arrived, so they cannot be paired")
    return statistics.median([end - start for start, end in zip(departures, arrivals)][WARM_UP:])


def report(footage: Footage) -> None:
    Gst.init(None)
    stock = delay(footage, footage.encoder(), "avdec_h264")
    print(f"Median delay over RTP, two {footage.height}p views at {footage.rate} frames a second")
    print(f"{'stock':30}{1000 * stock:6.1f} ms")
    for settings in ("", "effort=light", "fusion=learned"):
        ours = delay(footage, footage.sender(settings), "mvddec")
        print(f"{settings or 'defaults':30}{1000 * ours:6.1f} ms{ours / stock:6.2f} of stock")
