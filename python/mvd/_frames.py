"""Between arrays and the C API's frames."""

import ctypes
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import OK, Handle, Image, InvalidInput, c, time_from_c

Format = Literal["rgb", "bgr", "grey", "i420"]
"""Rows x columns x 3 for the first two, and rows x columns for grey. I420 is as OpenCV has it: one
array that is half as high again as the picture. All are uint8."""

VIEW, DEPTH, PANEL = range(3)
CODES = {"i420": 0, "rgb": 1, "bgr": 2, "grey": 3, "gray": 3}
MILLIMETRES = 4
MOST_PANELS = 4


def code_of(format: str) -> int:
    if str(format).lower() not in CODES:
        raise InvalidInput(f"format is {format!r}; it takes rgb, bgr, grey or i420")
    return CODES[format.lower()]


def with_whole_rows(array: NDArray[Any]) -> NDArray[Any]:
    """Each row must be in one piece, though there may be gaps between rows."""
    is_fit = array[:1].flags.c_contiguous and array.strides[0] >= array[:1].nbytes
    return array if is_fit else np.ascontiguousarray(array)


def planes_of(array: NDArray[Any], code: int, name: str) -> tuple[int, list[NDArray[Any]]]:
    """Gives the format too, since an array with one channel is grey."""
    if array.dtype != np.uint8:
        raise InvalidInput(f"{name} is of {array.dtype}; it must be uint8")
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[..., 0]
    if code == CODES["i420"]:
        if array.ndim != 2 or array.shape[0] % 3 or array.shape[1] % 2:
            raise InvalidInput(f"{name} has the shape {array.shape}; in I420 it must be "
                               "(rows * 3 / 2, columns), of an even picture")
        height, width = array.shape[0] * 2 // 3, array.shape[1]
        return code, [array[:height], *array[height:].reshape(2, height // 2, width // 2)]
    if array.ndim == 2:
        return CODES["grey"], [array]
    if array.ndim != 3 or array.shape[2] != 3 or code == CODES["grey"]:
        wanted = "" if code == CODES["grey"] else "(rows, columns, 3) or "
        raise InvalidInput(
            f"{name} has the shape {array.shape}; it must be {wanted}(rows, columns)")
    return code, [array]


def set_planes(frame: Handle, part: int, index: int, code: int, planes: list[NDArray[Any]]) -> None:
    planes = [with_whole_rows(plane) for plane in planes]
    image = Image(code, planes[0].shape[1], planes[0].shape[0],
                  tuple(plane.ctypes.data for plane in planes),
                  tuple(plane.strides[0] for plane in planes))
    c.mvd_frame_set_image(frame, part, index, image, None, None)


def set_picture(frame: Handle, part: int, index: int, picture: ArrayLike, code: int) -> None:
    name = f"{'view' if part == VIEW else 'panel'} {index}"
    if picture is None:
        raise InvalidInput(f"{name} is None")
    set_planes(frame, part, index, *planes_of(np.asarray(picture), code, name))


def set_depth(frame: Handle, view: int, depth: ArrayLike) -> None:
    array = np.asarray(depth)
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[..., 0]
    if array.dtype.kind != "u" or array.dtype.itemsize != 2 or array.ndim != 2:
        raise InvalidInput(f"depth is of {array.dtype}, with the shape {array.shape}; it must be "
                           "millimetres in uint16, as (rows, columns)")
    set_planes(frame, DEPTH, view, MILLIMETRES, [array.astype(np.uint16, copy=False)])


class Frame:
    """All that was sent for one instant. Any thread may use it, for as long as it likes.

    `time_ns` is when it was taken, on the sender's clock, or None. `position_ns` is its place in
    the stream, and `data` the sender's own bytes. An array is made when it is first asked for.
    """

    def __init__(self, handle: Handle, code: int) -> None:
        self._handle = handle
        self._code = code
        self.time_ns = time_from_c(c.mvd_frame_get_time(handle))
        self.position_ns = time_from_c(c.mvd_frame_get_position(handle))
        size = ctypes.c_size_t()
        self.data = ctypes.string_at(c.mvd_frame_get_data(handle, size), size.value)

    @cached_property
    def views(self) -> list[NDArray[np.uint8]]:
        """From the left."""
        found = (self._picture(VIEW, view) for view in range(8))
        return [each for each in found if each is not None]

    @cached_property
    def panels(self) -> list[NDArray[np.uint8] | None]:
        """The other cameras, by their numbers. One that is away is None, or past the end."""
        found = [self._picture(PANEL, panel) for panel in range(MOST_PANELS)]
        while found and found[-1] is None:
            found.pop()
        return found

    @cached_property
    def depth(self) -> NDArray[np.uint16] | None:
        """That of the leftmost view."""
        return self.depth_of(0)

    def depth_of(self, view: int) -> NDArray[np.uint16] | None:
        """In millimetres, where 0 is unknown.

        If none was sent, it is estimated. That takes two views, and the sender's `focal_length` and
        `baseline`. Without those, it is None.
        """
        image = Image()
        if c.mvd_frame_get_image(self._handle, DEPTH, view, MILLIMETRES, image) != OK:
            return None
        return self._plane(image, 0, image.height, 2 * image.width).view(np.uint16)

    def _plane(self, image: Image, index: int, rows: int, columns: int) -> NDArray[np.uint8]:
        stride = image.strides[index]
        size = stride * (rows - 1) + columns
        memory = (ctypes.c_uint8 * size).from_address(image.planes[index])
        # So the array keeps the frame alive.
        setattr(memory, "owner", self._handle)
        return np.ndarray((rows, columns), np.uint8, memory, strides=(stride, 1))

    def _picture(self, part: int, index: int) -> NDArray[np.uint8] | None:
        image = Image()
        if c.mvd_frame_get_image(self._handle, part, index, self._code, image) != OK:
            return None
        height, width = image.height, image.width
        if self._code == CODES["grey"]:
            return self._plane(image, 0, height, width)
        if self._code != CODES["i420"]:
            return self._plane(image, 0, height, 3 * width).reshape(height, width, 3)
        if height % 2 or width % 2:
            raise InvalidInput(f"the picture is {width}x{height}, and an I420 array holds only an "
                               "even one; ask for another format")
        planes = [self._plane(image, k, height >> (k > 0), width >> (k > 0)) for k in range(3)]
        return np.concatenate(planes, axis=None).reshape(-1, width)
