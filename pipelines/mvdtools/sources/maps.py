"""Maps as arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..lines.gstreamer import Gst, GstVideo

Map = NDArray[Any]  # Rows x columns, of 8 or 16 bits.

TYPES = {"GRAY8": "u1", "GRAY16_LE": "<u2", "GRAY16_BE": ">u2"}
MAP_CAPS = "video/x-raw,format=GRAY16_LE"


def array_of(buffer: Any, caps: Any) -> NDArray[Any]:
    info = GstVideo.VideoInfo.new_from_caps(caps)
    pixel = np.dtype(TYPES[info.finfo.name])
    meta = GstVideo.buffer_get_video_meta(buffer)
    layout = meta or info
    return np.ndarray((info.height, info.width), pixel, buffer.extract_dup(0, buffer.get_size()),
                      layout.offset[0], (layout.stride[0], pixel.itemsize))


def array_in(sample: Any) -> NDArray[Any]:
    return array_of(sample.get_buffer(), sample.get_caps())


def buffer_of(array: NDArray[Any]) -> Any:
    """GStreamer's rows are a multiple of four bytes long."""
    rows = np.ascontiguousarray(array).reshape(len(array), -1).view(np.uint8)
    return Gst.Buffer.new_wrapped(np.pad(rows, ((0, 0), (0, -rows.shape[1] % 4))).tobytes())
