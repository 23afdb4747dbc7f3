"""Point clouds, as binary PLY."""

from pathlib import Path

import numpy as np

from ..errors import Failure
from .maps import Instant, Meaning, resized

AXES, CHANNELS = ("x", "y", "z"), ("red", "green", "blue")
VERTEX = np.dtype([*((axis, "<f4") for axis in AXES), *((name, "u1") for name in CHANNELS)])


def check_metric(meaning: Meaning) -> None:
    if meaning.focal_length[0] <= 0:
        raise Failure("a point cloud needs the camera's focal length, and the stream has none; "
                      "give the sender --intrinsics FX,FY,CX,CY")
    if meaning.units == "disparity" and not meaning.knows_rig:
        raise Failure("a point cloud from disparity needs the cameras' baseline, and the stream "
                      "has none; give the sender --baseline")


def write_cloud(path: Path, instant: Instant) -> None:
    """A point for each known sample, in metres, with x to the right, y down and z forward."""
    meaning, shape = instant.meaning, instant.values.shape
    distances = meaning.distances(instant.values)
    rows, columns = np.nonzero(distances)
    points = np.empty(len(rows), VERTEX)
    points["z"] = distances[rows, columns] / 1000
    for axis, at, side, focal_length, centre in zip(AXES, (columns, rows), (1, 0),
                                                    meaning.focal_length, meaning.centre):
        # The intrinsics are in the view's pixels, and a map may be smaller.
        pixels = (at + 0.5) * instant.view.shape[side] / shape[side] - 0.5
        points[axis] = (pixels - centre) / focal_length * points["z"]
    for name, channel in zip(CHANNELS, resized(instant.view, shape)[rows, columns].T):
        points[name] = channel
    header = ["ply", "format binary_little_endian 1.0", "comment metres, x right, y down",
              f"element vertex {len(points)}", *(f"property float {axis}" for axis in AXES),
              *(f"property uchar {name}" for name in CHANNELS), "end_header", ""]
    path.write_bytes("\n".join(header).encode() + points.tobytes())
