"""The C API of <mvd/app.h>. ctypes lets go of the GIL for each call."""

import ctypes
import weakref
from collections.abc import Callable
from ctypes import POINTER, c_char_p, c_float, c_int, c_int64, c_size_t, c_ssize_t, c_void_p
from pathlib import Path
from typing import Any

OK, NOTHING, ENDED = 0, 1, 2
NO_TIME = -2**63
MAX_MESSAGE = 16384


class Error(RuntimeError):
    """Its text names the cause."""


class InvalidInput(Error, ValueError):
    """An argument, an option or a stream is wrong, or past a limit."""


class Unsupported(Error):
    """Something that is needed is not installed."""


class Image(ctypes.Structure):
    _fields_ = [("format", c_int), ("width", c_int), ("height", c_int),
                ("planes", c_void_p * 3), ("strides", c_ssize_t * 3)]


STATUS = object()  # A result that is checked.
Out = POINTER(c_void_p)
Texts = POINTER(c_char_p)
# The result, and then the arguments.
FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "error": (c_char_p,),
    "frame_new": (c_void_p,),
    "frame_unref": (None, c_void_p),
    "frame_set_image": (STATUS, c_void_p, c_int, c_int, POINTER(Image), c_void_p, c_void_p),
    "frame_get_image": (STATUS, c_void_p, c_int, c_int, c_int, POINTER(Image)),
    "frame_set_time": (None, c_void_p, c_int64),
    "frame_get_time": (c_int64, c_void_p),
    "frame_get_position": (c_int64, c_void_p),
    "frame_set_data": (STATUS, c_void_p, c_char_p, c_size_t),
    "frame_get_data": (c_void_p, c_void_p, POINTER(c_size_t)),
    "open_sender": (STATUS, Texts, Texts, Out),
    "open_receiver": (STATUS, c_char_p, Texts, Out),
    "stream_set": (STATUS, c_void_p, c_char_p),
    "stream_stats": (STATUS, c_void_p, Texts),
    "stream_close": (STATUS, c_void_p),
    "stream_free": (None, c_void_p),
    "stream_write": (STATUS, c_void_p, c_void_p),
    "stream_read": (STATUS, c_void_p, c_int, Out),
    "stream_receive_pose": (STATUS, c_void_p, c_int, c_void_p),
    "stream_send_pose": (STATUS, c_void_p, c_void_p),
    "stream_send_message": (STATUS, c_void_p, c_char_p, c_size_t),
    "stream_receive_message": (STATUS, c_void_p, c_int, c_void_p, POINTER(c_size_t)),
    "pose_new": (c_void_p,),
    "pose_free": (None, c_void_p),
    "pose_set": (STATUS, c_void_p, c_char_p, POINTER(c_float), c_size_t),
    "pose_get": (STATUS, c_void_p, c_char_p, POINTER(POINTER(c_float)), POINTER(c_size_t)),
    "pose_set_frame_time": (None, c_void_p, c_int64),
    "pose_get_frame_time": (c_int64, c_void_p),
}


def checked(status: int) -> int:
    if status < 0:
        kind = {-1: InvalidInput, -2: Unsupported}.get(status, Error)
        raise kind(c.mvd_error().decode(errors="replace"))
    return status


def load() -> ctypes.CDLL:
    here = Path(__file__).resolve().parent
    if not (here / "library-folders").exists():
        raise ImportError("this is the source of mvd's package; install the checkout with pip, or "
                          "run tools/setup and set PYTHONPATH to its build/python")
    files = [here / folder / "libmvd-app.so.0"
             for folder in (here / "library-folders").read_text().splitlines()]
    try:
        library = ctypes.CDLL(str(next((file for file in files if file.exists()), files[0])))
    except OSError as error:
        raise ImportError(f"mvd's C library does not load: {error}") from None
    for name, (result, *arguments) in FUNCTIONS.items():
        function = getattr(library, f"mvd_{name}")
        function.restype = checked if result is STATUS else result
        function.argtypes = arguments
    return library


c = load()


class Handle:
    """Owns a pointer, and stands for it in a call."""

    def __init__(self, pointer: int | None, free: Callable[[int], None]) -> None:
        if not pointer:
            raise MemoryError
        self._as_parameter_ = c_void_p(pointer)
        # Another thread may still be using it when the interpreter exits.
        weakref.finalize(self, free, pointer).atexit = False

    def __reduce__(self) -> str:
        raise TypeError("mvd's frames and streams stay in their process; pass on a frame's arrays")


def time_for_c(time_ns: int | None, name: str) -> int:
    if time_ns is None:
        return NO_TIME
    if not hasattr(time_ns, "__index__") or not NO_TIME < time_ns.__index__() < 2**63:
        raise InvalidInput(f"{name} is {time_ns!r}; it must be whole nanoseconds, as "
                           "time.time_ns() gives, that fit 64 bits")
    return time_ns.__index__()


def time_from_c(time_ns: int) -> int | None:
    return None if time_ns == NO_TIME else time_ns


def bytes_of(data: object, name: str) -> bytes:
    """Text goes as UTF-8."""
    try:
        return data.encode() if isinstance(data, str) else bytes(memoryview(data))  # type: ignore
    except TypeError:
        raise InvalidInput(f"{name} is of the type {type(data).__name__}; it must be bytes, text "
                           "or an array") from None
