"""Where restored video and its depth go."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from ..command.errors import Failure
from ..command.guards import STANDARD_STREAM
from ..command.numbered import pattern_of
from ..lines.description import Words, chain, element, given
from ..lines.gstreamer import Gst
from ..sources.video import existing_file, is_camera

SOUND_KBIT = 160
CONTAINERS = (".mkv", ".mp4", ".mov", ".ts", ".flv")
UNARRANGED = ("side-by-side", "depth")
PAIRS = ("top-bottom", "anaglyph")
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


def looker(show: str, viewpoint: float | None) -> Words:
    """Follows mvddec, for a window."""
    start = {} if viewpoint is None else {"position": viewpoint}
    if show.isdecimal():
        return chain(I420, element("mvdlook", eyes="left", view=show))
    if show in ("side-by-side", "depth"):
        return element("mvdlook", start, eyes="left" if start else "all") * (show != "depth")
    return chain(I420, element("mvdlook", start, eyes="pair" if show in PAIRS else show))


def renderer(viewpoint: float | None, quilt: tuple[int, int] | None) -> Words:
    """Follows mvddec."""
    if quilt:
        return element("mvdsynth", views=quilt[0] * quilt[1], columns=quilt[0])
    return [] if viewpoint is None else element("mvdsynth", position=viewpoint)


def window(show: str) -> Words:
    arranged: Words = []
    # mvdlook passes on what is not side by side, such as an ordinary top-bottom stream.
    if show in (*PAIRS, "left", "right"):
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
    video: Words  # Follows mvddec.
    sound: Words = field(default_factory=list)  # Follows raw sound; empty if none is wanted.
    keeps_time: bool = False


def raw_encoder(name: str) -> Words:
    return element("mvdrawenc", y4m=Path(name).suffix.lower() != ".yuv")


def encoder(**more: object) -> Words:
    quality = {"pass": "qual", "quantizer": 16, "vbv-buf-capacity": 0}
    return chain(I420, element("mvdsteady", even=True), ["queue"],
                 element("x264enc", quality, speed_preset="superfast", tune="zerolatency", **more))


def png_encoder() -> Words:
    # A live stream leaves no time for a higher level.
    return element("pngenc", compression_level=1)


def output_for(name: str | None, show: str, recording: dict[str, object],
               is_printed: bool, label: str = "output") -> Output:
    """`recording` has properties of the mvdsink, and `label` is its name."""
    if name is None:
        return Output(window(show), ["mvdspeaker"], keeps_time=True)
    if show not in UNARRANGED:
        raise Failure(f"--show {show} is for a window; other outputs hold the views side by side, "
                      "or the one that --viewpoint names")
    if name == "null":
        return Output(["fakesink"])

    def into_sink(coding: Words, keeps_time: bool = False) -> Output:
        sink = element("mvdsink", recording, name=label, uri=name, sound_bitrate=SOUND_KBIT)
        return Output(chain(coding, sink), [f"{label}.sound"], keeps_time)

    if name.lower().startswith("rtsp://"):
        return into_sink(encoder(key_int_max=120), keeps_time=True)
    if is_camera(name):
        # Most programs that read a camera take YUY2. A loopback device has few buffers to lend.
        device = element("v4l2sink", device=name if is_printed else existing_file(name))
        return Output(chain(I420, ["mvdsteady"], ["videoconvert"], ["video/x-raw,format=YUY2"],
                            element("identity", drop_allocation=True), device), keeps_time=True)
    suffix = "" if "://" in name else Path(name).suffix.lower()
    if suffix in (".yuv", ".y4m") or name == STANDARD_STREAM:
        return into_sink(chain(I420, ["mvdsteady"], raw_encoder(name)))
    if suffix == ".png" and pattern_of(name):
        return into_sink(chain(["videoconvert"], ["video/x-raw,format=RGB"], png_encoder()))
    if suffix not in CONTAINERS:
        raise Failure(f"cannot tell how to write '{name}'; use .y4m .yuv {' '.join(CONTAINERS)} "
                      "NAME%04d.png .ply - rtsp:// /dev/videoN or null")
    return into_sink(encoder())


def is_one_instant(name: str) -> bool:
    """Of a name for depth."""
    return Path(name).suffix.lower() != ".mkv" and not pattern_of(name)


def depth_output(name: str, view: int, overwrites: bool) -> Words:
    """Follows mvddec."""
    suffix = "" if "://" in name else Path(name).suffix.lower()
    coding: dict[str, Words] = {
        ".png": png_encoder(), ".ply": [],
        ".mkv": chain(element("mvdsteady", exact=True), element("avenc_ffv1", gop_size=1))}
    if suffix not in coding:
        raise Failure(f"cannot tell how to write depth to '{name}'; use a name such as "
                      "depth/%04d.png, depth.mkv or cloud.ply")
    if suffix == ".mkv" and pattern_of(name):
        raise Failure(f"'{name}' is a pattern, but one .mkv file holds all the maps")
    return chain(element("mvddepthenc", given(view=view, first_only=is_one_instant(name)),
                         form="cloud" if suffix == ".ply" else "map"),
                 coding[suffix], element("mvdsink", given(overwrite=overwrites), uri=name))


def parts_output(views: list[str], panels: list[str], overwrites: bool, is_printed: bool) -> Words:
    """Follows mvddec."""
    words = element("mvdsplit", name="parts")
    for kind, names in (("view", views), ("panel", panels)):
        for number, name in enumerate(names):
            if "://" in name or name in (STANDARD_STREAM, "null") or is_camera(name):
                raise Failure(f"--{kind} takes a file, such as {kind}{number}/%04d.png")
            own = output_for(name, UNARRANGED[0], given(overwrite=overwrites), is_printed,
                             f"{kind}{number}")
            words += chain([f"parts.{kind}_{number}"], own.video)
    return words


def times_output(name: str, overwrites: bool) -> Words:
    """Follows mvddec."""
    if Path(name).suffix.lower() != ".csv":
        raise Failure(f"--times takes a name that ends in .csv, and not '{name}'")
    return chain(["mvdtimes"], element("mvdsink", given(overwrite=overwrites), uri=name))
