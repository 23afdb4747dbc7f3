"""Maps as arrays, and what their values mean."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..messages import warn
from ..pipeline import Gst, GstVideo

Map = NDArray[Any]  # Rows x columns, of 8 or 16 bits.
Colours = NDArray[np.uint8]  # Rows x columns x RGB.

TYPES = {"GRAY8": "u1", "GRAY16_LE": "<u2", "GRAY16_BE": ">u2", "RGB": "3u1"}
MAP_CAPS = "video/x-raw,format=GRAY16_LE"
MOST_VALUE = 65535


def array_of(buffer: Any, caps: Any) -> NDArray[Any]:
    info = GstVideo.VideoInfo.new_from_caps(caps)
    pixel = np.dtype(TYPES[info.finfo.name])
    meta = GstVideo.buffer_get_video_meta(buffer)
    layout = meta or info
    return np.ndarray((info.height, info.width), pixel, buffer.extract_dup(0, buffer.get_size()),
                      layout.offset[0], (layout.stride[0], pixel.itemsize))


def array_in(sample: Any) -> NDArray[Any]:
    return array_of(sample.get_buffer(), sample.get_caps())


def buffer_of(array: NDArray[Any], timed_like: Any = None) -> Any:
    """GStreamer's rows are a multiple of four bytes long."""
    rows = np.ascontiguousarray(array).reshape(len(array), -1).view(np.uint8)
    buffer = Gst.Buffer.new_wrapped(np.pad(rows, ((0, 0), (0, -rows.shape[1] % 4))).tobytes())
    if timed_like is not None:
        buffer.pts, buffer.duration = timed_like.pts, timed_like.duration
    return buffer


def resized(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """By the nearest sample, since a value between two surfaces lies on neither."""
    if array.shape[:2] == shape[:2]:
        return array
    rows, columns = ((2 * np.arange(new) + 1) * old // (2 * new)
                     for old, new in zip(array.shape, shape[:2]))
    found: NDArray[Any] = array[rows][:, columns]
    return found


def in_millimetres(values: Map, per_metre: float) -> Map:
    """What is too far for 16 bits becomes unknown."""
    scaled = np.maximum(np.rint(values * (1000 / per_metre)), values > 0)
    if np.median(scaled[::8, ::8]) > MOST_VALUE:
        warn("with this --depth-scale, most of a map is past 65 metres, and so unknown")
    return np.where(scaled > MOST_VALUE, 0, scaled).astype("<u2")


@dataclass(frozen=True)
class Meaning:
    """Of a stream's maps. The intrinsics are in pixels of a view, and 0 stands for unknown."""

    units: str
    focal_length: tuple[float, float]
    centre: tuple[float, float]
    baseline_mm: float
    disparity_scale: float
    near_mm: float
    far_mm: float

    @classmethod
    def of(cls, stats: Mapping[str, Any]) -> "Meaning":
        """From those of mvddec."""
        return cls(stats["depth-format"], (stats["focal-length"], stats["focal-length-y"]),
                   (stats["centre-x"], stats["centre-y"]), stats["baseline"],
                   stats["disparity-scale"], stats["z-near"], stats["z-far"])

    @property
    def knows_rig(self) -> bool:
        return self.focal_length[0] > 0 and self.baseline_mm > 0

    def distances(self, values: Map) -> NDArray[np.float32]:
        """0 where unknown. They are millimetres, but for the disparity of a rig that is not known.
        """
        found = values.astype(np.float32)
        if self.units == "mpeg":
            share = found / np.iinfo(values.dtype).max
            found[:] = 1 / (share / self.near_mm + (1 - share) / self.far_mm)
        elif self.units == "disparity":
            rig = self.focal_length[0] * self.baseline_mm or 1
            np.divide(rig / self.disparity_scale, found, out=found, where=found > 0)
        return found


@dataclass(frozen=True)
class Instant:
    view: Colours
    values: Map
    meaning: Meaning
    sample: Any  # Of the map, for its time and its caps.
