"""Where restored video goes."""

import os
from pathlib import Path

from .description import Words, chain, element
from .errors import Failure
from .transports import CONTAINERS, Link, file_sink


def video_output(name: str | None) -> Words:
    if name is None:
        if not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
            raise Failure("there is no display; name an output file, such as restored.mkv")
        return chain(["videoconvert"], ["autovideosink"])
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
