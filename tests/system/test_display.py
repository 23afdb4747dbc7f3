"""What pipelines/receive shows in a real window, told by views that differ in brightness."""

import numpy as np
import pytest
from PIL import Image, ImageGrab

from screen import x_server
from support import bounded, interrupt, launch, wait_until

WIDTH, HEIGHT = 160, 120
BRIGHT, DARK = 220, 70


def left_and_right():
    left, right = (np.full((HEIGHT, WIDTH, 3), shade) for shade in (BRIGHT, DARK))
    # A mark on each tells up from down, and left from right.
    left[:40, :40] = right[:40, :40] = 140
    return left, right


def window_of(display):
    """The screen's background is black."""
    screen = ImageGrab.grab(xdisplay=display)
    return np.asarray(screen.crop(screen.getbbox()), float) if screen.getbbox() else None


def dubois(left, right):
    """For grey views, red comes from the left alone, and green and blue from the right."""
    return np.dstack([left[:, :, 0], right[:, :, 1], right[:, :, 2]])


@pytest.mark.parametrize("show, arrange", [
    ("side-by-side", lambda left, right: np.hstack([left, right])),
    ("top-bottom", lambda left, right: np.vstack([left, right])),
    ("anaglyph", dubois),
    ("left", lambda left, right: left),
    ("right", lambda left, right: right),
])
def test_the_window_shows(show, arrange):
    Image.fromarray(np.hstack(left_and_right()).astype(np.uint8)).save("pair.png")
    launch("filesrc location=pair.png ! pngdec ! imagefreeze num-buffers=200 ! "
           "video/x-raw,framerate=2/1 ! mvdenc layout=full packing=frame qp=10 ! "
           "h264parse ! matroskamux ! filesink location=stream.mkv")
    expected = arrange(*left_and_right())

    def is_shown():
        assert receiver.poll() is None, receiver.stderr.read()
        window = window_of(display)
        return (window is not None and window.shape == expected.shape
                and np.percentile(np.abs(window - expected), 97) < 30)

    with x_server() as display, pytest.MonkeyPatch.context() as patch:
        patch.setenv("DISPLAY", display)
        with bounded("receive", "stream.mkv", "--show", show) as receiver:
            wait_until(is_shown)
            interrupt(receiver)
