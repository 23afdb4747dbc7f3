"""Restores recorded streams in a browser, by either path."""

import base64
import json
from pathlib import Path

from browser import Browser, access_units, as_script

HELPER = Path(__file__).with_name("restore.mjs").read_text()


def restoring_script(stream: Path, step: int = 1, **settings: object) -> str:
    """An expression, after HELPER has run beside the built player."""
    return f"restore({as_script(access_units(stream))}, {json.dumps(settings)}, {step})"


def video_of(frames: list[str]) -> bytes:
    return b"".join(map(base64.b64decode, frames))


def restored(browser: Browser, stream: Path, step: int = 1, **settings: object) -> bytes:
    """I420, of the last frame in every `step`."""
    browser.value(f"{{ {HELPER}; null }}")
    return video_of(browser.value(restoring_script(stream, step, **settings)))
