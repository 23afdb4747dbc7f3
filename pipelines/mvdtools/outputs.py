"""Where restored video goes."""

import os
from pathlib import Path

from .description import Words, chain, element
from .errors import Failure
from .transports import CONTAINERS, Link, file_sink


def window(show: str) -> Words:
    if not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        raise Failure("there is no display; name an output file, such as restored.mkv")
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
