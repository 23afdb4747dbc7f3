"""The two ends of a stream. Any thread may use either."""

from __future__ import annotations

import atexit
import ctypes
import json
import os
import time
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._frames import PANEL, VIEW, Format, Frame, code_of, set_depth, set_picture
from ._library import (ENDED, MAX_MESSAGE, NOTHING, OK, Error, Handle, InvalidInput, bytes_of, c,
                       time_for_c)
from ._poses import Pose, new_pose, pose_for_c, pose_from_c

Address = str | os.PathLike[str]
AnyStream = TypeVar("AnyStream", bound="Stream")
# Python heeds Ctrl-C only between calls.
SLICE_SECONDS = 0.1
OPEN: "weakref.WeakSet[Stream]" = weakref.WeakSet()


def text_for_c(text: Address) -> bytes:
    if not isinstance(text, (str, os.PathLike)):
        raise InvalidInput(f"an address is of the type {type(text).__name__}; it must be text")
    if b"\0" in (encoded := os.fsencode(text)):
        raise InvalidInput("an address or an option holds a NUL")
    return encoded


def options_for_c(options: Mapping[str, object]) -> list[bytes]:
    def spelled(value: object) -> str:
        if isinstance(value, (list, tuple, np.ndarray)):
            return ",".join(map(str, value))
        return str(int(value) if isinstance(value, float) and value.is_integer() else value)

    return [text_for_c(f"{name}={spelled(value)}")
            for name, value in options.items() if value is not None]


def list_for_c(texts: list[bytes]) -> "ctypes.Array[ctypes.c_char_p]":
    return (ctypes.c_char_p * (len(texts) + 1))(*texts)


def waited(call: Callable[[int], int], timeout: float | None) -> int:
    """`call` takes milliseconds, and gives a status."""
    if timeout is not None and not timeout >= 0:
        raise InvalidInput(f"timeout is {timeout}; it takes seconds, or None for no limit")
    end = time.monotonic() + (float("inf") if timeout is None else timeout)
    while True:
        left = min(end - time.monotonic(), SLICE_SECONDS)
        status = call(max(round(1000 * left), int(timeout != 0)))
        if status != NOTHING or time.monotonic() >= end:
            return status


@atexit.register
def close_all() -> None:
    """So that a recording which was never closed is whole."""
    for stream in list(OPEN):
        with suppress(Error):
            stream.close()


class Stream:
    def __init__(self, opener: Callable[..., int], where: object,
                 options: Mapping[str, object]) -> None:
        made = ctypes.c_void_p()
        opener(where, list_for_c(options_for_c(options)), made)
        self._handle = Handle(made.value, c.mvd_stream_free)
        OPEN.add(self)

    def __enter__(self: AnyStream) -> AnyStream:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends the stream. It raises Error if a recording is not whole."""
        c.mvd_stream_close(self._handle)

    def set(self, **options: object) -> None:
        """Changes options, as far as they can change while playing."""
        for option in options_for_c(options):
            c.mvd_stream_set(self._handle, option)

    def stats(self) -> dict[str, Any]:
        """The `stats` of mvdenc and of its "destinations", or of mvddec and of its "source"."""
        text = ctypes.c_char_p()
        c.mvd_stream_stats(self._handle, text)
        return dict(json.loads(text.value or b""))

    def send_message(self, data: bytes | str) -> bool:
        """Up to 16384 bytes, which arrive once and in order. Text goes as UTF-8.

        A sender's message goes to every viewer. A receiver's needs control, and waits three seconds
        for that. False if nobody listens, or too many messages are waiting.
        """
        message = bytes_of(data, "the message")
        return bool(c.mvd_stream_send_message(self._handle, message, len(message)) == OK)

    def receive_message(self, timeout: float | None = 0) -> bytes | None:
        """The next one from the other end. It waits `timeout` seconds, or for good with None."""
        room, size = ctypes.create_string_buffer(MAX_MESSAGE), ctypes.c_size_t()
        status = waited(
            lambda ms: int(c.mvd_stream_receive_message(self._handle, ms, room, size)), timeout)
        return room[:size.value] if status == OK else None  # type: ignore[return-value]


class Sender(Stream):
    """Codes frames once, and sends them to each address.

    An address is a file's name, https://OWN-ADDRESS:PORT for the page, rtp://RECEIVER:PORT, or any
    other in docs/addresses.md. `format` is that of the arrays: "rgb", "bgr", "grey", or "i420" as
    one array of rows * 3 / 2 by columns. The other options are `fps`, `bitrate` in kbit/s, `live`,
    `positions`, `quiet`, and the properties of mvdenc and mvdsink, with underscores for hyphens.
    """

    def __init__(self, *addresses: Address, format: Format = "rgb", **options: object) -> None:
        self._code = code_of(format)
        super().__init__(c.mvd_open_sender, list_for_c([*map(text_for_c, addresses)]), options)

    @property
    def url(self) -> str | None:
        """The page's address, for those who only watch. None if no page is served."""
        return self._page("page")

    @property
    def control_url(self) -> str | None:
        """The page's address for one who may take control. None until the sender asks for that."""
        return self._page("control-page")

    def send(self, *views: ArrayLike, depth: ArrayLike | Sequence[ArrayLike | None] | None = None,
             panels: Sequence[ArrayLike | None] | None = None, time_ns: int | None = None,
             data: bytes | str | None = None) -> None:
        """One instant. The arrays are copied, and it never waits for the network.

        `views` go from left to right. `depth` is the leftmost view's, in millimetres, or a list
        with each view's. `panels` are up to four other cameras, of any size. `time_ns` is when it
        was taken, on any clock; by default it is now. `data` is up to 8192 bytes of your own.
        """
        frame = Handle(c.mvd_frame_new(), c.mvd_frame_unref)
        for index, view in enumerate(views):
            set_picture(frame, VIEW, index, view, self._code)
        maps: Sequence[Any] = depth if isinstance(depth, (list, tuple)) else [depth]
        for index, each in enumerate(maps):
            if each is not None:
                set_depth(frame, index, each)
        if not isinstance(panels, (list, tuple, type(None))):
            raise InvalidInput("panels must be a list, with an array for each camera")
        for index, panel in enumerate(panels or ()):
            if panel is not None:
                set_picture(frame, PANEL, index, panel, self._code)
        c.mvd_frame_set_time(frame, time_for_c(time_ns, "time_ns"))
        own = bytes_of(b"" if data is None else data, "data")
        c.mvd_frame_set_data(frame, own, len(own))
        if c.mvd_stream_write(self._handle, frame) == ENDED:
            raise Error("the sender is closed")

    def pose(self, timeout: float | None = 0) -> Pose | None:
        """The newest pose of the viewer who has control. The first call asks for control.

        None means that poses have stopped, or not begun, so the robot should hold still. With a
        `timeout` in seconds, or None, it waits for a pose that it has not given before.
        """
        pose = new_pose()
        status = waited(lambda ms: int(c.mvd_stream_receive_pose(self._handle, ms, pose)), timeout)
        return pose_from_c(pose) if status == OK else None

    def _page(self, name: str) -> str | None:
        return next((each[name] for each in self.stats()["destinations"] if name in each), None)


class Receiver(Stream):
    """Gives the frames at one address, such as a file's name or rtp://OWN-ADDRESS:PORT.

    A recording gives every frame, and a live stream its newest. `format` is that of the arrays. The
    other options are `queue`, `quiet`, and the properties of mvdsrc and mvddec.
    """

    def __init__(self, address: Address, format: Format = "rgb", **options: object) -> None:
        self._code = code_of(format)
        super().__init__(c.mvd_open_receiver, text_for_c(address), options)

    def __iter__(self) -> Iterator[Frame]:
        """Gives frames until the stream ends, or is closed."""
        while (frame := self.read()) is not None:
            yield frame

    def read(self, timeout: float | None = None) -> Frame | None:
        """The next frame, or None at the end. It raises TimeoutError after `timeout` seconds."""
        made = ctypes.c_void_p()
        status = waited(lambda ms: int(c.mvd_stream_read(self._handle, ms, made)), timeout)
        if status == NOTHING:
            raise TimeoutError(f"no frame came in {timeout} seconds")
        return Frame(Handle(made.value, c.mvd_frame_unref), self._code) if status == OK else None

    def send_pose(self, pose: Pose) -> bool:
        """Over RTP. The first call claims control, and it is False until that is granted."""
        return bool(c.mvd_stream_send_pose(self._handle, pose_for_c(pose)) == OK)
