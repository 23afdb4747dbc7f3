"""Where raw stereo video comes from."""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from ..command.errors import Failure
from ..command.guards import STANDARD_STREAM, local_path
from ..command.messages import warn
from ..command.numbered import is_numbered
from ..command.secrecy import RTSP_VARIABLE, keep_secrets_of
from ..lines.description import Words, chain, element, given
from .feeders import is_raw, lossless_copy, raw_video
from .media import Media, Track, describe, has_second_layer, local_file
from .restored import is_restorable, restored, settings_in
from .stills import stills_of
from .wish import MOST_VIEWS, Wish

STEREO_MODES = {"side by side": "side-by-side", "top and bottom": "top-bottom"}
# The properties by which mvdenc or mvdrectify, whichever comes first, finds the views.
ARRANGING = ("input-mode", "swap-views")
READER = "reader"  # The name of the mvdread that has the sound.


@dataclass(frozen=True)
class Source:
    # Each ends in raw video: one picture with all views, or the left view and then the right.
    inputs: list[Words]
    arranging: Mapping[str, str] = field(default_factory=dict)
    has_sound: bool | None = False  # None if that shows only once it plays.
    is_one_view: bool = False  # Of a single input.
    maps: list[Words] = field(default_factory=list)  # By view; empty for one that has none.
    # What must go on while it plays. Each is given the Pipeline.
    services: list[Callable[[Any], AbstractContextManager[None]]] = field(default_factory=list)
    # Properties of mvdenc that follow from what the source says of itself.
    settings: Mapping[str, str] = field(default_factory=dict)
    panels: list[Words] = field(default_factory=list)

    def into(self, coding: Words, name: str) -> Words:
        """`coding` starts with an mvdenc of that name."""
        def linked(inputs: list[Words], kind: str) -> Words:
            return [word for view, words in enumerate(inputs) if words
                    for word in chain(words, [f"{name}.{kind}_{view}"])]

        others = linked(self.maps, "depth") + linked(self.panels, "panel")
        if len(self.inputs) == 1 and not self.is_one_view:
            return chain(self.inputs[0], coding) + others
        return coding + linked(self.inputs, "view") + others

    def side_by_side(self) -> Words:
        """The views as mvdenc takes them, by way of a stream that loses nothing."""
        exact = element("mvdenc", {**self.settings, **self.arranging}, name="arranger", qp=0,
                        layout="full", packing="frame", fusion="lanczos", speed_preset="ultrafast")
        if len(self.inputs) == 1:
            return self.into(chain(exact, ["mvddec"]), "arranger")
        return self.into(exact, "arranger") + chain(["arranger."], ["mvddec"])


def existing_file(name: str) -> Path:
    path = Path(name).absolute()
    if not path.exists():
        raise Failure(f"there is no file '{name}'")
    if path.is_dir():
        raise Failure(f"'{name}' is a folder, not a file")
    return path


def is_camera(source: str) -> bool:
    return source.startswith(("/dev/video", "/dev/v4l/"))


def with_password(address: str) -> str:
    """An RTSP camera's is escaped, and comes from the environment if only its user is named."""
    found = re.fullmatch(r"(?is)(rtsp[st]?://)([^:/]*)(?::(.*))?@(.*)", address)
    if found is None:
        return address
    scheme, user, written, place = (part or "" for part in found.groups())
    password = unquote(written) or os.environ.get(RTSP_VARIABLE, "") * bool(user)
    # A camera may have a blank one, which is written as USER:@.
    if user and not password and found[3] is None:
        raise Failure(f"'{address}' has a user and no password; add one, or set {RTSP_VARIABLE}")
    login = f"{quote(unquote(user) or 'mvd', safe='')}:{quote(password, safe='')}@"
    whole = scheme + login * bool(user or password) + place
    keep_secrets_of([whole])
    return whole


def uri_of(source: str) -> str:
    if source == STANDARD_STREAM:
        return redirected.as_uri() if (redirected := local_file(source)) else "fd://0"
    if "://" in source:
        return with_password(source)
    return existing_file(source).as_uri()


def first_frames(count: int) -> Words:
    # identity refuses one buffer only. The queue then refuses the rest, except one that was
    # already waiting to get in, which is what the second identity is for.
    stop = element("identity", eos_after=count + 1)
    # A queue that has been refused never answers the queries that it holds, so it gets none.
    return chain(element("identity", drop_allocation=True), element("queue", max_size_buffers=2),
                 stop, stop)


def resampler() -> Words:
    """It would otherwise repeat a first frame that is late, and so move all the others."""
    return element("videorate", skip_to_first=True)


def retimer(rate: Fraction) -> Words:
    return element("mvdretime", rate=f"{rate.numerator}/{rate.denominator}")


def fields_of(wish: Wish) -> str:
    size = f",width={wish.size[0]},height={wish.size[1]}" if wish.size else ""
    return size + (f",framerate={wish.rate.numerator}/{wish.rate.denominator}" if wish.rate else "")


def scene(wish: Wish, view: int | None) -> Words:
    views = wish.input_views if view is None and 2 < wish.input_views <= MOST_VIEWS else None
    properties = {"num-buffers": wish.frames, "view": view, "views": views}
    return chain(element("mvdtestsrc", {k: v for k, v in properties.items() if v is not None}),
                 [f"video/x-raw{fields_of(wish)}"] if fields_of(wish) else [])


def camera(device: str, wish: Wish) -> Words:
    # Many stereo cameras reach their full size and rate only in JPEG.
    source = chain(
        element("v4l2src", device=existing_file(device)),
        element("capsfilter", caps=f"image/jpeg{fields_of(wish)};video/x-raw{fields_of(wish)}"))
    return chain(element("mvdread", wish.retrying, source=" ".join(source)), upright(None),
                 first_frames(wish.frames) if wish.frames else [])


def stated_caps(name: str, media: Media, track: Track, wish: Wish) -> Words:
    """What GStreamer's demuxers leave out, or get wrong."""
    fields = []
    if track.stereo in STEREO_MODES:
        fields += [f"multiview-mode={STEREO_MODES[track.stereo]}",
                   f"multiview-flags=(GstFlagSet){int(track.right_first)}:ffffffff"]
        fields += [f"pixel-aspect-ratio={track.pixel_aspect}"] if track.pixel_aspect else []
    elif track.stereo and "input-mode" not in wish.settings:
        raise Failure(f"'{name}' holds its views as {track.stereo}; make them side by side or "
                      "top-bottom, as ffmpeg's stereo3d filter does")
    if media.container == "yuv4mpegpipe" and track.is_full_range and "gray" not in track.samples:
        fields.append(f"colorimetry=1:{3 if track.size[1] > 576 else 4}:0:0")
    return element("capssetter", caps=",".join(["video/x-raw", *fields])) if fields else []


def upright(track: Track | None) -> Words:
    """Progressive, the right way up, and of 8 bits if it is known not to be."""
    deep = track is not None and track.bits > 8
    samples = "GRAY8" if track is not None and "gray" in track.samples else "I420"
    return chain(
        ["videoconvert"],
        [f"video/x-raw,format={samples}"] if deep else [],
        element("deinterlace", fields="top", method="yadif"),
        element("videoflip", video_direction="auto") if track is None or track.is_turned else [],
    )


def prepared(name: str, media: Media | None, index: int, wish: Wish) -> Words:
    """Follows the decoder of a track."""
    track = media.tracks[index] if media and media.tracks else None
    if track and track.bits > 8:
        warn(f"the video has {track.bits} bits a sample; it is reduced to 8 bits")
    return chain(
        stated_caps(name, media, track, wish) if media and track else [],
        retimer(wish.rate) if wish.rate and wish.is_retimed else [],
        upright(track),
        resampler() if wish.rate and not wish.is_retimed else [],
        ["videoscale"] if wish.size else [],
        [f"video/x-raw{fields_of(wish)}"] if fields_of(wish) else [],
        first_frames(wish.frames) if wish.frames else [],
    )


def eye_tracks(name: str, media: Media | None, wish: Wish) -> list[int]:
    """The left eye's and the right eye's, if the file has one for each."""
    if media is None or len(media.tracks) != 2 or {"input-mode", "input-views"} & {*wish.settings}:
        return []
    first, second = media.tracks
    if first.size != second.size or first.stereo or second.stereo:
        return []
    order = [1, 0] if "right" in first.words or "left" in second.words else [0, 1]
    warn(f"'{name}' has two video tracks; the {'second' if order[0] != wish.swap else 'first'} is "
         "taken as the left view, and the other as the right")
    return order


def projection_in(name: str, media: Media | None, wish: Wish) -> dict[str, str]:
    """A property of mvdenc."""
    kind = media.tracks[0].projection if media else ""
    if kind not in ("", "vr180") and "projection" not in wish.settings:
        warn(f"'{name}' has the projection '{kind}', and mvd carries only that of VR180; players "
             "will show it flat")
    return {"projection": kind} if kind == "vr180" else {}


def check_layers(name: str, media: Media | None, wish: Wish) -> None:
    is_decoded = media and media.needs_ffmpeg and media.tracks[0].layers
    if has_second_layer(name) and not is_decoded and wish.settings.get("input-views") != "1":
        raise Failure(f"'{name}' is spatial video (MV-HEVC), whose second eye takes ffmpeg 7.1 or "
                      "later and a local file; or send its first eye alone with "
                      "--set input-views=1")


def reader_of(name: str, media: Media | None, wish: Wish, label: str) -> Words:
    path = local_path(name)
    if path and is_raw(name) and existing_file(str(path)).is_file():
        return element("mvdread", uri=raw_video(name, path, wish), name=label, live=False)
    if media and media.needs_ffmpeg:
        return element("mvdread", uri=lossless_copy(name, media, wish), name=label, live=False)
    if wish.loops and media is None and not (path and path.is_file()):
        raise Failure(f"'{name}' cannot be read again, so it cannot loop")
    liveness = {} if wish.is_live is None or local_file(name) else {"live": wish.is_live}
    return element("mvdread", given(loop=wish.loops) | liveness | wish.retrying, uri=uri_of(name),
                   name=label)


def parts_of(restored_views: Words, label: str, views: int, mask: int,
             frames: int | None) -> Source:
    """Each view and each map of what mvddec gives. Bit k of `mask` is set if view k has a map."""
    def branch(pad: str) -> Words:
        return chain([f"{label}-parts.{pad}"], ["queue"], first_frames(frames) if frames else [])

    first, *rest = (branch(f"view_{k}") for k in range(views))
    split = chain(restored_views, element("mvdsplit", name=f"{label}-parts"))
    return Source([split + first, *rest], is_one_view=views == 1,
                  maps=[branch(f"depth_{k}") * (mask >> k & 1) for k in range(mask.bit_length())])


def own_recording(name: str, media: Media, wish: Wish, is_one_view: bool, label: str) -> Source:
    words, stats = restored(name, media, wish, label)
    views, mask = stats.get("views", 2), stats.get("depth-views", 0)
    if is_one_view and views > 1:
        raise Failure(f"'{name}' is an mvd stream of {views} views, and here it must be one view")
    has_maps = mask > 0 and not (is_one_view or wish.size or wish.rate or wish.swap)
    if mask and not has_maps:
        warn(f"the depth of '{name}' is left out; it is sent on only where the views stay as they "
             "are")
    settings = settings_in(stats, has_maps) if not wish.size else {}
    if is_one_view or wish.swap:
        settings.pop("positions", None)
    if not has_maps:
        return Source([chain(words, prepared(name, None, 0, wish))], {}, media.has_sound,
                      settings=settings | ({} if is_one_view else {"input-views": str(views)}))
    return replace(parts_of(words, label, views, mask, wish.frames), has_sound=media.has_sound,
                   settings=settings)


def open_source(name: str, wish: Wish, view: int | None = None, label: str = READER) -> Source:
    """With `view`, it is that view's alone. `label` names the element that has the sound."""
    arranging = {key: wish.settings[key] for key in ARRANGING if key in wish.settings}
    if wish.swap and view is None:
        arranging["swap-views"] = "true"
    if name == "test" or is_camera(name):
        return Source([camera(name, wish) if is_camera(name) else scene(wish, view)], arranging)
    if is_numbered(name):
        stills = stills_of(name)
        return Source([chain(stills.decoded(wish), prepared(name, stills.media, 0, wish))],
                      arranging)
    media = describe(name)
    if media and not media.tracks:
        raise Failure(f"'{name}' has no video")
    if media and is_restorable(name):
        return replace(own_recording(name, media, wish, view is not None, label),
                       arranging=arranging)
    check_layers(name, media, wish)
    head = reader_of(name, media, wish, label)
    has_sound, settings = media.has_sound if media else None, projection_in(name, media, wish)
    if view is None and (order := eye_tracks(name, media, wish)):
        left, right = (chain([f"{label}.video_{k}"], ["queue"], prepared(name, media, k, wish))
                       for k in (order[::-1] if wish.swap else order))
        return Source([head + left, right], {}, has_sound, settings=settings)
    # videorate would hold each frame back until the next had come.
    is_live = wish.is_live is not False and media is None and (wish.is_live or "://" in name)
    shaped = prepared(name, media, 0, replace(wish, is_retimed=True) if is_live else wish)
    return Source([head + chain([f"{label}.video_0"], shaped)], arranging, has_sound,
                  settings=settings)


def check_recording(name: str, command: str) -> None:
    """For the commands that read their video several times."""
    path = local_path(name)
    if is_camera(name) or name == STANDARD_STREAM or (path and path.is_fifo()):
        raise Failure(f"{command} reads its video several times; record it to a file first")


def open_recording(name: str, wish: Wish, command: str) -> Source:
    check_recording(name, command)
    return open_source(name, wish)
