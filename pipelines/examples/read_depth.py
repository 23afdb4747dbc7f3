#!/usr/bin/python3
"""Reads a recording as numpy arrays: the views, and the left one's depth in millimetres.

    read_depth.py RECORDING.mkv [VIEWS]

VIEWS is 2 unless given; a depth camera has 1. Of a pair with no maps, the sender must have known
the focal length and baseline, as it does with a calibration.
"""

import sys
from collections.abc import Iterator
from typing import Any

import gi
import numpy as np
from numpy.typing import NDArray

gi.require_version("Gst", "1.0")
gi.require_version("GstVideo", "1.0")
from gi.repository import Gst, GstVideo  # noqa: E402

PIPELINE = """
    filesrc name=file ! parsebin ! mvddec ! mvdsplit name=split millimetres=true
    split.depth_0 ! queue ! appsink name=depth caps=video/x-raw,format=GRAY16_LE
"""
VIEW = "split.view_{0} ! queue ! videoconvert ! appsink name=view{0} caps=video/x-raw,format=RGB "


def array_of(sample: Any) -> NDArray[Any]:
    """Rows x columns x 3 bytes for RGB; rows x columns of 16 bits for depth."""
    info = GstVideo.VideoInfo.new_from_caps(sample.get_caps())
    data, stride = sample.get_buffer().extract_dup(0, info.size), info.stride[0]
    if info.finfo.name == "RGB":
        return np.ndarray((info.height, info.width, 3), "u1", data, strides=(stride, 3, 1))
    return np.ndarray((info.height, info.width), "<u2", data, strides=(stride, 2))


def instants(path: str, views: int = 2) -> Iterator[list[NDArray[Any]]]:
    """Gives the views from the left, and then depth. A depth of 0 is unknown."""
    Gst.init(None)
    pipeline = Gst.parse_launch(PIPELINE + "".join(map(VIEW.format, range(views))))
    pipeline.get_by_name("file").set_property("location", path)
    sinks = [pipeline.get_by_name(name) for name in (*(f"view{k}" for k in range(views)), "depth")]
    for sink in sinks:
        sink.set_properties(sync=False, max_buffers=2)

    def pull(sink: Any) -> Any:
        while not (sample := sink.emit("try-pull-sample", Gst.SECOND // 10)):
            if message := pipeline.get_bus().pop_filtered(Gst.MessageType.ERROR):
                raise RuntimeError(message.parse_error()[0].message)
            if sink.get_property("eos"):
                break
        return sample

    pipeline.set_state(Gst.State.PLAYING)
    try:
        while all(samples := [pull(sink) for sink in sinks]):
            yield [array_of(sample) for sample in samples]
    finally:
        pipeline.set_state(Gst.State.NULL)


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["1"], ["2"]):
        sys.exit(__doc__)
    try:
        for left, *_, depth in instants(sys.argv[1], *map(int, sys.argv[2:])):
            print(f"views of {left.shape}, median depth {np.median(depth):.0f} mm")
    except RuntimeError as error:
        sys.exit(str(error))
