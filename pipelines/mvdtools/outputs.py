"""Where restored video goes."""

import os
from pathlib import Path

from .description import Words, chain, element
from .errors import Failure
from .pipeline import Gst
from .transports import CONTAINERS, Link, file_sink

# Each variable that names a display, and a sink that connects to it.
DISPLAYS = {"DISPLAY": "ximagesink", "WAYLAND_DISPLAY": "waylandsink"}


def cannot_open(sink: str) -> bool:
    made = Gst.ElementFactory.find(sink) and Gst.ElementFactory.make(sink)
    if not made:
        return False  # There is no telling, and another sink may do.
    failed = made.set_state(Gst.State.READY) == Gst.StateChangeReturn.FAILURE
    made.set_state(Gst.State.NULL)
    return bool(failed)


def check_display() -> None:
    """Without one, autovideosink goes on to sinks for the console, which crash or show nothing."""
    named = [variable for variable in DISPLAYS if os.environ.get(variable)]
    if all(cannot_open(DISPLAYS[variable]) for variable in named):
        stale = " or ".join(f"{variable}={os.environ[variable]}" for variable in named)
        found = f"no display answers at {stale}" if named else "there is no display"
        raise Failure(f"{found}; name an output file, such as restored.mkv")


def window(show: str) -> Words:
    arranged: Words = []
    if show != "side-by-side":
        mode = "mono" if show == "anaglyph" else show
        arranged = chain(
            ["glupload"],
            ["glcolorconvert"],
            element("glviewconvert", output_mode_override=mode, downmix_mode="red-cyan-dubois"),
            ["gldownload"],
            ["video/x-raw"],
        )
    # A sink that knows of stereo would arrange the views again, in its own way.
    plain = element("capssetter", caps="video/x-raw,multiview-mode=mono")
    return chain(arranged, plain, ["videoconvert"], ["autovideosink"])


def video_output(name: str | None, show: str = "side-by-side") -> Words:
    if name is None:
        return window(show)
    if show != "side-by-side":
        raise Failure(f"--show {show} is for a window; a file holds the views side by side")
    if name == "null":
        return ["fakesink"]
    suffix = Path(name).suffix.lower()
    if suffix == ".yuv":
        return file_sink(name)
    if suffix == ".y4m":
        return chain(["y4menc"], file_sink(name))
    if suffix in CONTAINERS:
        quality = {"pass": "qual", "quantizer": 16, "vbv-buf-capacity": 0}
        encoder = element("x264enc", quality, speed_preset="superfast", tune="zerolatency")
        return chain(["queue"], encoder, CONTAINERS[suffix].sink(Link(name, "h264")))
    raise Failure(f"cannot tell how to write '{name}'; use .y4m .yuv {' '.join(CONTAINERS)}")
