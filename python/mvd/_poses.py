"""Between the C API's poses and arrays."""

import ctypes
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import NDArray

from ._library import OK, Handle, c, time_for_c, time_from_c

Numbers = NDArray[np.float32]
SHAPES = {"head": (4, 4), "grip": (4, 4), "aim": (4, 4), "joints": (25, 4, 4)}
SIDES = ("left", "right")


@dataclass(eq=False)
class Hand:
    """A controller or a tracked hand. What is not tracked is None."""

    grip: Numbers | None = None
    """4x4: where it is held."""
    aim: Numbers | None = None
    """4x4: it points along -z."""
    joints: Numbers | None = None
    """25x4x4, in WebXR's order, from the wrist."""
    buttons: Numbers | None = None
    """From 0 to 1: the trigger, the squeeze, a touchpad, the stick, and then A or X, and B or Y."""
    axes: Numbers | None = None
    """From -1 to 1: a touchpad's x and y, and then the stick's."""


@dataclass(eq=False)
class Pose:
    """Places are 4x4 matrices, in metres, with x right, y up and z backward."""

    head: Numbers
    left: Hand = field(default_factory=Hand)
    right: Hand = field(default_factory=Hand)
    frame_time_ns: int | None = None
    """The `time_ns` of the frame that the viewer was being shown."""


def new_pose() -> Handle:
    return Handle(c.mvd_pose_new(), c.mvd_pose_free)


def pose_from_c(handle: Handle) -> Pose:
    def get(name: str) -> Numbers | None:
        numbers, count = ctypes.POINTER(ctypes.c_float)(), ctypes.c_size_t()
        if c.mvd_pose_get(handle, name.encode(), numbers, count) != OK:
            return None
        shape = SHAPES.get(name.rpartition("-")[2], (-1,))
        return np.array(numbers[:count.value], np.float32).reshape(shape)

    left, right = (Hand(*(get(f"{side}-{part.name}") for part in fields(Hand))) for side in SIDES)
    return Pose(np.asarray(get("head")), left, right,
                time_from_c(c.mvd_pose_get_frame_time(handle)))


def pose_for_c(pose: Pose) -> Handle:
    handle = new_pose()
    parts = {f"{side}-{part.name}": getattr(getattr(pose, side), part.name)
             for side in SIDES for part in fields(Hand)}
    for name, given in ({"head": pose.head} | parts).items():
        if given is not None:
            numbers = np.ascontiguousarray(given, np.float32)
            c.mvd_pose_set(handle, name.encode(),
                           numbers.ctypes.data_as(ctypes.POINTER(ctypes.c_float)), numbers.size)
    c.mvd_pose_set_frame_time(handle, time_for_c(pose.frame_time_ns, "frame_time_ns"))
    return handle
