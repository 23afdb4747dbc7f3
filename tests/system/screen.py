"""A private X server. Like many a remote display, it has no Xv."""

import ctypes
from contextlib import contextmanager

from support import started


@contextmanager
def x_server():
    """Gives the value for DISPLAY."""
    with started("Xvfb", "-displayfd", "1", "-screen", "0", "800x600x24", "-nolisten", "tcp",
                 "-noreset", "-extension", "XVideo") as server:
        number = server.stdout.readline().strip()
        assert number, "Xvfb did not start"
        try:
            yield f":{number}"
        finally:
            server.terminate()  # So that it takes its socket away.
            server.wait(10)


class Hands:
    """A user's keys and mouse, by the XTEST extension."""

    def __init__(self, display):
        self.x, self.fake = ctypes.CDLL("libX11.so.6"), ctypes.CDLL("libXtst.so.6")
        self.x.XOpenDisplay.restype = ctypes.c_void_p
        self.display = ctypes.c_void_p(self.x.XOpenDisplay(display.encode()))

    def point(self, x, y):
        self.fake.XTestFakeMotionEvent(self.display, -1, x, y, 0)
        self.x.XSync(self.display, False)

    def press(self, *keys):
        for key in keys:
            code = self.x.XKeysymToKeycode(self.display, self.x.XStringToKeysym(key.encode())) & 255
            for is_down in (True, False):
                self.fake.XTestFakeKeyEvent(self.display, code, is_down, 0)
        self.x.XSync(self.display, False)

    def drag(self, start, end, y):
        for x, is_down in ((start, True), (end, False)):
            self.point(x, y)
            self.fake.XTestFakeButtonEvent(self.display, 1, is_down, 0)
        self.x.XSync(self.display, False)


@contextmanager
def hands(display):
    user = Hands(display)
    yield user
    user.x.XCloseDisplay(user.display)
