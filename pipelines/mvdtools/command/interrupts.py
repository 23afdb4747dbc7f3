"""Ctrl-C and its like. The first ends the stream; whatever is stuck, the command soon ends."""

import os
import select
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .messages import say

GIVE_UP_SECONDS = 8

_came: list[int] = []


def came() -> bool:
    return bool(_came)


def give_up_in_time(command: str) -> None:
    """Python runs no handler while the main thread is in GStreamer, but it does write to a pipe."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)

    def watch() -> None:
        os.read(reader, 1)
        # One Ctrl-C comes twice where a parent passes on what the terminal sent to both.
        time.sleep(0.1)
        if select.select([reader], [], [], 0)[0]:
            os.read(reader, 64)
        select.select([reader], [], [], GIVE_UP_SECONDS)
        say(f"{command}: stopped before the stream had ended; recordings play as far as they go")
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def noted() -> Iterator[None]:
    """Inside, they raise nothing, and `came` tells of them."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    before = [signal.signal(n, lambda number, _: _came.append(number)) for n in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before):
            signal.signal(number, handler)
