"""Where restored video goes."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .description import Sink, Words, chain, element
from .errors import Failure
from .feed import Feed
from .guards import STANDARD_STREAM
from .messages import warn
from .numbered import pattern_of
from .outlet import Service
from .pipeline import Gst, Pipeline, on_caps
from .sources import existing_file, is_camera
from .steady import keep_steady, steady
from .taps import sound_tap, video_tap
from .transports import CONTAINERS, Link, file_sink
from .transports.files import standard_output
from .transports.link import parser

SOUND_KBIT = 160
UNARRANGED = ("side-by-side", "depth")
I420 = chain(["videoconvert"], ["video/x-raw,format=I420"])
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
    if show not in UNARRANGED:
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


@dataclass(frozen=True)
class Output:
    sink: Sink  # Follows mvddec.
    service: Service
    keeps_time: bool = False
    is_recording: bool = False


def raw_file(name: str) -> Words:
    sink = standard_output() if name == STANDARD_STREAM else file_sink(name)
    return chain(element("mvdrawenc", y4m=Path(name).suffix.lower() != ".yuv"), sink)


def encoder(**more: object) -> Words:
    quality = {"pass": "qual", "quantizer": 16, "vbv-buf-capacity": 0}
    return chain(["queue"],
                 element("x264enc", quality, speed_preset="superfast", tune="zerolatency", **more))


def tell_range(name: str, caps: Any) -> None:
    if (caps.get_string("colorimetry") or "").startswith("1:"):
        warn(f"'{name}' is in full range, which a .yuv file cannot state; tell its reader, "
             "or write .y4m")


def show_one_eye(setter: Any, caps: Any) -> None:
    """In stereo Matroska the display size is that of one eye, and the muxer does not know it."""
    _, across, down = caps.get_fraction("pixel-aspect-ratio")
    if caps.get_string("multiview-mode") == "side-by-side":
        aspect = f"video/x-h264,pixel-aspect-ratio={across or 1}/{2 * (down or 1)}"
        setter.set_property("caps", Gst.Caps.from_string(aspect))


@contextmanager
def while_writing(pipeline: Pipeline, name: str) -> Iterator[None]:
    if pipeline.find("steady"):
        keep_steady(pipeline, "steady", even=Path(name).suffix.lower() in CONTAINERS)
    if name.lower().endswith(".yuv"):
        on_caps(pipeline.find("steady"), lambda caps: tell_range(name, caps))
    if setter := pipeline.find("display-size"):
        on_caps(setter, lambda caps: show_one_eye(setter, caps))
    yield


def served(address: str) -> Output:
    # Only a receiver that serves needs the server's library.
    from .transports.rtsp_server import Server

    feed = Feed([Server(Link(address, "h264", sound_kbit=SOUND_KBIT))])

    @contextmanager
    def service(pipeline: Pipeline) -> Iterator[None]:
        def say_goodbye() -> None:
            feed.end()
            while not feed.is_done():
                time.sleep(0.01)

        keep_steady(pipeline, "steady", even=True)
        feed.attach(pipeline, bool(pipeline.find("sound-out")))
        pipeline.at_end(say_goodbye)
        yield

    tap = video_tap("video/x-h264,stream-format=byte-stream,alignment=au")
    video = chain(["clocksync"], I420, steady("steady"), encoder(key_int_max=120), parser("h264"),
                  tap)
    return Output(Sink(video, chain(["clocksync"], sound_tap())), service, keeps_time=True)


def output_for(name: str | None, show: str, is_printed: bool) -> Output:
    def service(pipeline: Pipeline) -> Any:
        return while_writing(pipeline, name or "")

    if name is None:
        speaker = chain(["audioconvert"], ["audioresample"], ["autoaudiosink"])
        return Output(Sink(window(show), speaker), service, keeps_time=True)
    if show not in UNARRANGED:
        raise Failure(f"--show {show} is for a window; other outputs hold the views side by side")
    if name == "null":
        return Output(Sink(["fakesink"]), service)
    if name.lower().startswith("rtsp://"):
        if is_printed:
            raise Failure("no gst-launch line can serve RTSP; print one for another output")
        return served(name)
    fixed = chain(I420, [] if is_printed else steady("steady"))
    if is_camera(name):
        # Most programs that read a camera take YUY2. A loopback device has few buffers to lend.
        device = element("v4l2sink", device=name if is_printed else existing_file(name))
        video = chain(fixed, ["videoconvert"], ["video/x-raw,format=YUY2"],
                      element("identity", drop_allocation=True), device)
        return Output(Sink(video), service, keeps_time=True)
    suffix = "" if "://" in name else Path(name).suffix.lower()
    if suffix in (".yuv", ".y4m") or name == STANDARD_STREAM:
        return Output(Sink(chain(fixed, raw_file(name))), service, is_recording=True)
    if suffix == ".png" and (pattern := pattern_of(name)):
        video = chain(["videoconvert"], ["video/x-raw,format=RGB"],
                      element("pngenc", compression_level=1),
                      element("multifilesink", location=pattern.for_printf()))
        return Output(Sink(video), service, is_recording=True)
    if suffix not in CONTAINERS:
        raise Failure(f"cannot tell how to write '{name}'; use .y4m .yuv {' '.join(CONTAINERS)} "
                      "NAME%04d.png .ply - rtsp:// /dev/videoN or null")
    # A parser would drop the time of a picture that has the same as the one before.
    sink = CONTAINERS[suffix].sink(Link(name, "h264", sound_kbit=SOUND_KBIT, needs_parser=False))
    muxing = list(sink.video)
    if suffix == ".mkv" and not is_printed:
        at = muxing.index("matroskamux")
        muxing[at:at] = [*element("capssetter", name="display-size"), "!"]
    return Output(replace(sink, video=chain(fixed, encoder(), muxing)), service, is_recording=True)
