#!/usr/bin/python3
"""Sends colour and depth that are numpy arrays, as a camera's own library gives them.

    send_numpy.py RECORDING.mkv
    send_numpy.py rtp://127.0.0.1:5004

The frames here are made up. With pyrealsense2, after rs.align(rs.stream.color), they would be

    sender.send(np.asanyarray(frames.get_color_frame().get_data()),
                np.asanyarray(frames.get_depth_frame().get_data()), frames.get_timestamp() / 1000)
"""

import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any

import gi
import numpy as np
from numpy.typing import NDArray

gi.require_version("Gst", "1.0")
from gi.repository import Gst  # noqa: E402

Colour = NDArray[np.uint8]  # Rows x columns x 3.
Depth = NDArray[np.uint16]  # Rows x columns, in millimetres, lined up with the colour; 0 is a hole.

PIPELINE = """
    appsrc name=colour format=time max-bytes=0 ! videoconvert ! enc.view_0
    appsrc name=depth format=time max-bytes=0 ! enc.depth_0
    mvdenc name=enc depth-format=millimetres ! queue !
"""
MOST_WAITING = 3


class Sender:
    def __init__(self, destination: str, fps: int, intrinsics: tuple[float, float, float, float],
                 order: str = "RGB", kbit: int = 1500) -> None:
        """`intrinsics` are fx, fy, cx and cy. OpenCV's and DepthAI's `order` is BGR."""
        Gst.init(None)
        is_rtp = destination.startswith("rtp://")
        sink = "mvdrtpsink" if is_rtp else "h264parse ! matroskamux ! filesink"
        self._pipeline = Gst.parse_launch(f"{PIPELINE} {sink} name=sink")
        self._find = self._pipeline.get_by_name
        self._find("sink").set_property("uri" if is_rtp else "location", destination)
        fx, fy, cx, cy = intrinsics
        self._find("enc").set_properties(bitrate=kbit, focal_length=fx, focal_length_y=fy,
                                         centre_x=cx, centre_y=cy)
        self._fps, self._order = fps, order
        self._first_seconds: float | None = None
        self._pipeline.set_state(Gst.State.PLAYING)

    def _has_ended(self, wait_ns: int) -> bool:
        kinds = Gst.MessageType.EOS | Gst.MessageType.ERROR
        message = self._pipeline.get_bus().timed_pop_filtered(wait_ns, kinds)
        if message and message.type == Gst.MessageType.ERROR:
            self._pipeline.set_state(Gst.State.NULL)
            raise RuntimeError(message.parse_error()[0].message)
        return message is not None

    def _push(self, name: str, samples: str, array: NDArray[Any], time_ns: int) -> None:
        height, width = array.shape[:2]
        source = self._find(name)
        source.set_property("caps", Gst.Caps.from_string(
            f"video/x-raw,format={samples},width={width},height={height},framerate={self._fps}/1"))
        # GStreamer's rows are a multiple of four bytes long.
        rows = np.ascontiguousarray(array).reshape(height, -1).view(np.uint8)
        buffer = Gst.Buffer.new_wrapped(np.pad(rows, ((0, 0), (0, -rows.shape[1] % 4))).tobytes())
        buffer.pts, buffer.duration = time_ns, Gst.SECOND // self._fps
        source.emit("push-buffer", buffer)

    def send(self, colour: Colour, depth: Depth, seconds: float) -> None:
        """`seconds` is the time of capture, by any clock. It waits while the encoder is behind."""
        if colour.dtype != np.uint8 or colour.shape[2:] != (3,) or depth.dtype != np.uint16:
            raise ValueError("colour must be three channels of uint8, and depth uint16")
        if self._first_seconds is None:
            self._first_seconds = seconds
        # mvdenc pairs a map with its picture by their time.
        time_ns = round((seconds - self._first_seconds) * Gst.SECOND)
        self._push("colour", self._order, colour, time_ns)
        self._push("depth", "GRAY16_LE", depth, time_ns)
        while (not self._has_ended(0)
               and self._find("colour").get_property("current-level-buffers") > MOST_WAITING):
            time.sleep(0.002)

    def close(self) -> None:
        if self._pipeline.get_state(0).state == Gst.State.NULL:
            return
        for name in ("colour", "depth"):
            self._find(name).emit("end-of-stream")
        self._has_ended(10 * Gst.SECOND)
        self._pipeline.set_state(Gst.State.NULL)


def made_up_camera(fps: int, frames: int) -> Iterator[tuple[Colour, Depth, float]]:
    """A red ball at one metre, which casts a hole, passes a blue wall at three. It is in BGR."""
    y, x = np.mgrid[:240, :320]
    began = time.monotonic()
    for number in range(frames):
        time.sleep(max(began + number / fps - time.monotonic(), 0))
        ball, shadow = (np.hypot(x - at - 4 * number, y - 120) < 40 for at in (60, 52))
        colour = np.where(ball[..., None], (40, 40, 220), (200, 120, 40)).astype(np.uint8)
        yield colour, np.select([ball, shadow], [1000, 0], 3000).astype(np.uint16), number / fps


if __name__ == "__main__":
    if len(sys.argv) != 2 or not re.fullmatch(r"rtp://.*|[^-].*\.mkv", sys.argv[1]):
        sys.exit(__doc__)
    if os.path.exists(sys.argv[1]):
        sys.exit(f"'{sys.argv[1]}' is there already")
    try:
        sender = Sender(sys.argv[1], fps=30, intrinsics=(300, 300, 159.5, 119.5), order="BGR")
        with closing(sender), suppress(KeyboardInterrupt):
            for frame in made_up_camera(fps=30, frames=45):
                sender.send(*frame)
    except RuntimeError as error:
        sys.exit(str(error))
