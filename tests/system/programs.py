"""For tests of Python programs: this checkout's package, and frames that say who they are."""

import sys
import threading
import time
from contextlib import contextmanager
from itertools import count

import numpy as np

from support import ROOT, TIMEOUT

sys.path.insert(0, str(ROOT / "build" / "python"))
import mvd  # noqa: E402

FPS, WIDTH, HEIGHT = 20, 160, 120
RED, BLUE, GREEN, YELLOW = (200, 40, 40), (40, 80, 200), (40, 180, 60), (220, 200, 40)
# A double does not hold this, so a time that has been through one is wrong.
EPOCH = 1_700_000_000_123_456_789


def plain(colour, width=WIDTH, height=HEIGHT):
    return np.full((height, width, 3), colour, np.uint8)


def data_of(number):
    """With what would end a NAL unit or a string, if it were not escaped."""
    return b"%d\0\0\0\1\0\0\3\xff\xff\xff\xfe" % number + bytes(range(number % 50))


def send_numbered(sender, number):
    sender.send(plain(RED), plain(BLUE), panels=[plain(GREEN, 96, 72), plain(YELLOW, 51, 77)],
                time_ns=EPOCH + number, data=data_of(number))


def number_of(frame):
    """Checks all that send_numbered sent."""
    number = frame.time_ns - EPOCH
    assert frame.data == data_of(number)
    pictures = [*frame.views, *frame.panels]
    assert [each.shape[:2] for each in pictures] == [(HEIGHT, WIDTH)] * 2 + [(72, 96), (77, 51)]
    for picture, colour in zip(pictures, (RED, BLUE, GREEN, YELLOW)):
        assert np.abs(picture.mean(axis=(0, 1)) - colour).max() < 6
    return number


@contextmanager
def sending(*addresses, **options):
    """A sender that a thread feeds, as a camera would."""
    is_done = threading.Event()

    def feed():
        for number in count():
            send_numbered(sender, number)
            if is_done.wait(1 / FPS):
                return

    with mvd.Sender(*addresses, **{"fps": FPS, "bitrate": 400, "quiet": True} | options) as sender:
        thread = threading.Thread(target=feed)
        thread.start()
        try:
            yield sender
        finally:
            is_done.set()
            thread.join()


def found(ask):
    """Asks until there is an answer."""
    deadline = time.monotonic() + TIMEOUT
    while not (answer := ask()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return answer
