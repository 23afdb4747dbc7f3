#!/usr/bin/python3
"""The delay from a camera to a raw frame: through mvdread, and through a line made by hand.

Run it after `tools/setup tests`, on a quiet machine. Each camera gives 1280x480 at 30 frames a
second on loopback, and starts two seconds before it is read. The lines made by hand wait for no
clock.
"""

import argparse
import os
import queue
import statistics
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import gi
import numpy as np

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests" / "system"))
gi.require_version("Gst", "1.0")
from cameras import H264, jpeg_stream, on_port, web_server  # type: ignore[import]  # noqa: E402
from gi.repository import Gst  # noqa: E402
from links import free_port  # type: ignore[import]  # noqa: E402

WIDTH, HEIGHT, RATE, BITS, SQUARE = 1280, 480, 30, 10, 32
HEAD_START, SECONDS, JUDGED_SECONDS = 2, 8, 2
DECODER = "h264parse ! avdec_h264 thread-type=slice"
BY_HAND = {
    "rtsp": f"rtspsrc latency=0 location=ADDRESS ! rtph264depay ! {DECODER}",
    "http": "souphttpsrc location=ADDRESS ! multipartdemux single-stream=true ! jpegdec",
    "srt": f"srtsrc uri=ADDRESS ! tsdemux latency=0 ! {DECODER}",
    "udp": f"udpsrc uri=ADDRESS ! tsdemux latency=0 ! {DECODER}",
    "tcp": f"tcpclientsrc host=127.0.0.1 port=PORT ! {DECODER}",
    "pipe": f"fdsrc fd=PORT ! {DECODER}",
}


def playing(stack: ExitStack, line: str) -> Any:
    pipeline = Gst.parse_launch(line)
    stack.callback(pipeline.set_state, Gst.State.NULL)
    pipeline.set_state(Gst.State.PLAYING)
    return pipeline


def camera(stack: ExitStack, kind: str) -> tuple[Any, str, int]:
    """Its inlet, its address, and its port or its pipe."""
    port = free_port()
    if kind == "pipe":
        port, writer = os.pipe()
        line = f"{H264} ! video/x-h264,stream-format=byte-stream ! fdsink fd={writer} sync=false"
        address = f"fd://{port}"
    elif kind == "http":
        line, address = "jpegenc ! fakesink name=end sync=false", f"http://127.0.0.1:{port}/video"
    else:
        line, address = on_port(kind, port)
    caps = f"video/x-raw,format=I420,width={WIDTH},height={HEIGHT},framerate={RATE}/1"
    pipeline = playing(
        stack, f"appsrc name=eye is-live=true do-timestamp=true format=time caps={caps} ! {line}")
    if kind == "http":
        newest: queue.Queue[bytes] = queue.Queue(1)

        def offer(_: Any, buffer: Any, __: Any) -> None:
            if not newest.full():
                newest.put(buffer.extract_dup(0, buffer.get_size()))

        end = pipeline.get_by_name("end")
        end.props.signal_handoffs = True
        end.connect("handoff", offer)
        stack.enter_context(web_server(port, jpeg_stream(newest.get)))
    return pipeline.get_by_name("eye"), address, port


def film(inlet: Any, taken: dict[int, float]) -> None:
    began = time.perf_counter()
    for number in range((HEAD_START + SECONDS) * RATE):
        frame = np.full((HEIGHT * 3 // 2, WIDTH), 128, np.uint8)
        frame[:SQUARE, :BITS * SQUARE] = np.repeat(
            [220 if number >> bit & 1 else 30 for bit in range(BITS)], SQUARE)
        buffer = Gst.Buffer.new_wrapped(frame.tobytes())
        time.sleep(max(began + number / RATE - time.perf_counter(), 0))
        taken[number] = time.perf_counter()
        inlet.emit("push-buffer", buffer)


def delay(kind: str, reader: str) -> float:
    """The median of the last seconds, in milliseconds."""
    taken: dict[int, float] = {}
    delays: dict[int, float] = {}

    def note(_: Any, buffer: Any, __: Any) -> None:
        row = buffer.extract_dup(WIDTH * SQUARE // 2, BITS * SQUARE)[SQUARE // 2::SQUARE]
        number = sum((value > 125) << bit for bit, value in enumerate(row))
        delays[number] = time.perf_counter() - taken.get(number, 0)

    with ExitStack() as stack:
        inlet, address, port = camera(stack, kind)
        filming = threading.Thread(target=film, args=[inlet, taken])
        filming.start()
        time.sleep(HEAD_START)
        line = reader.replace("ADDRESS", address).replace("PORT", str(port))
        pipeline = playing(stack, f"{line} ! fakesink name=end sync=false signal-handoffs=true")
        pipeline.get_by_name("end").connect("handoff", note)
        filming.join()
    return 1000 * statistics.median([*delays.values()][-JUDGED_SECONDS * RATE:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"of {', '.join(BY_HAND)}; or all")
    kinds = parser.parse_args().kinds or [*BY_HAND]
    os.environ["GST_PLUGIN_PATH"] = str(ROOT / "build" / "gst")
    Gst.init(None)
    print("| Source | By hand | mvdread | Added |")
    for kind in kinds:
        stock, ours = delay(kind, BY_HAND[kind]), delay(kind, "mvdread uri=ADDRESS ! mvdpace")
        print(f"| {kind} | {stock:.0f} ms | {ours:.0f} ms | {ours - stock:.0f} ms |", flush=True)


if __name__ == "__main__":
    main()
