"""What the tests of the page share."""

import base64
import io
import signal
import sys
from contextlib import contextmanager

import numpy as np
from PIL import Image

from support import ROOT, TIMEOUT, bounded, interrupt, line_of, started

sys.path.insert(0, str(ROOT / "tests" / "web"))
from browser import SITE, access_units, as_script, chromium, served  # noqa: E402, F401
from firefox import in_firefox  # noqa: E402, F401
from restoring import HELPER, restored, restoring_script, video_of  # noqa: E402, F401

SMALL = ["--size=320x120", "--fps=15", "--bitrate=300"]
SHA256 = """async (parts) => [...new Uint8Array(await crypto.subtle.digest('SHA-256',
    await new Blob(parts).arrayBuffer()))].map((b) => b.toString(16).padStart(2, '0')).join('')"""


@contextmanager
def serving(*options, source="test", at="http://127.0.0.1:0", also=None, env=None):
    """Gives the sender and the address that it prints."""
    with bounded("send", source, at, *filter(None, [also]), *SMALL, *options, env=env) as sender:
        yield sender, line_of(sender, "Watch at").split()[-1]
        sender.send_signal(signal.SIGINT)
        errors = sender.communicate(timeout=TIMEOUT)[1]
        # The second is for a stream that had not begun.
        assert sender.returncode in (0, 130) and "Traceback" not in errors, errors


@contextmanager
def launched_page(env):
    """The manual's line, on loopback. Gives the address that it prints."""
    line = "mvdtestsrc ! mvdenc ! mvdsink uri=https://127.0.0.1:0"
    with started("timeout", "--foreground", TIMEOUT, "gst-launch-1.0", *line.split(),
                 env=env) as sender:
        yield next(said for said in sender.stdout if "Watch at" in said).split()[-1]
        interrupt(sender)


def canvas_of(browser):
    url = browser.value("document.getElementById('view').toDataURL()")
    picture = Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2])))
    return np.asarray(picture.convert("RGB")).astype(int)


def seen_in_headset(browser):
    """The headset draws at its own pace, not at the stream's."""
    for _ in range(2):
        browser.value("new Promise((done) => requestAnimationFrame(done))")
    return canvas_of(browser)


def enter_headset(browser):
    browser.run("await page.getByRole('button', { name: 'Enter VR' }).click()")
    browser.wait("view.width === innerWidth")


def has_words(eye):
    """Neither eye's colour, dimmed or not, has this much of all three."""
    return (eye.min(axis=2) > 120).sum() > 50


def is_colour(samples, colour):
    return np.abs(np.asarray(samples) - colour).max() <= 6
