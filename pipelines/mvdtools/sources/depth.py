"""Where maps come from, and whether they fit their views."""

from argparse import Namespace
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from ..command.errors import Failure
from ..command.guards import local_path
from ..command.messages import warn
from ..command.numbered import is_numbered
from ..lines.description import Words, chain, element
from .device import open_device
from .feeders import frame_bytes, is_raw, lossless_copy, raw_maps
from .maps import MAP_CAPS
from .media import Track, count_frames, describe
from .stills import USUAL_RATE, stills_of
from .video import Source, existing_file, first_frames, is_camera, resampler, retimer, uri_of
from .wish import Wish

MILLIMETRES = 1000  # In a metre.
NO_MAP = "none"  # In place of a name.
# With these, the user says that the one colour source holds several views.
SEVERAL_VIEWS = {"input-mode", "input-views"}


def is_device(name: str) -> bool:
    return is_camera(name) or Path(name).is_char_device()


def track_in(name: str) -> Track | None:
    """None unless it is a recording."""
    media = stills_of(name).media if is_numbered(name) else describe(name)
    return media.tracks[0] if media and media.tracks else None


def count_in(name: str) -> int | None:
    return len(stills_of(name).paths) if is_numbered(name) else count_frames(name)


def in_step(wish: Wish, names: list[str]) -> Wish:
    """Numbered pictures keep step with a video that they go with, and the test scene with both."""
    rates = (track.rate for name in names if (track := track_in(name)) and track.rate)
    wish = replace(wish, stills_rate=next(rates, wish.stills_rate))
    if "test" not in names:
        return wish
    rate, own = wish.rate or wish.stills_rate or USUAL_RATE, wish.stills_rate or wish.rate
    counts = [max(int(count * rate / (own or rate)), 1) for count in map(count_in, names)
              if count and not wish.loops]
    return replace(wish, rate=rate, frames=min(filter(None, [wish.frames, *counts]), default=None))


def check_samples(name: str, track: Track) -> None:
    if not track.samples.startswith("gray16"):
        hint = ("; a depth camera has several devices, so try another" if is_device(name) else
                ", so give the camera's own values, not a picture of them")
        raise Failure(f"'{name}' is in {track.in_words}; depth must be 16-bit grey{hint}")


def check_counts(name: str, colour: str, wish: Wish) -> None:
    """Videos of different rates are paired by time, so they have no counts to compare."""
    tracks = [track for each in (name, colour) if (track := track_in(each))]
    if len(tracks) < 2 or len({track.rate for track in tracks} - {None}) > 1:
        return
    maps, pictures = count_in(name), count_in(colour)
    if maps and pictures and maps != pictures and not 0 < (wish.frames or 0) <= min(maps, pictures):
        raise Failure(f"'{name}' has {maps} maps, but '{colour}' has {pictures} pictures; they "
                      "are paired in order, so remove those with no partner, or give "
                      f"--frames {min(maps, pictures)} if those are the last")


def fitting_size(name: str, track: Track, colour: str, wish: Wish) -> tuple[int, int]:
    """A map may be smaller than its view. It shrinks only where --size shrinks the view."""
    (width, height), own = track.size, track_in(colour)
    view = wish.size or (own and own.size)
    if not view or SEVERAL_VIEWS & {*wish.settings}:
        return track.size
    shape = own.size if own else view
    if not (own and own.is_turned) and abs(width * shape[1] / (height * shape[0]) - 1) > 0.02:
        warn(f"'{name}' is {width}x{height}, of another shape than the {shape[0]}x{shape[1]} of "
             f"'{colour}'; a map is taken to cover the same scene as its view")
    if (width > view[0] or height > view[1]) and not wish.size:
        raise Failure(f"'{name}' is {width}x{height}, larger than the {view[0]}x{view[1]} of "
                      f"'{colour}'; give --size {view[0]}x{view[1]} to shrink the maps")
    return min(width, view[0]), min(height, view[1])


def decoded_video(name: str, wish: Wish) -> Words:
    if path := local_path(name):
        existing_file(str(path))
    media = describe(name)
    if media is None or not media.tracks:
        raise Failure(f"'{name}' is no video file; --depth takes a device, a 16-bit video, or "
                      "numbered PNGs")
    check_samples(name, media.tracks[0])
    # Of the ways to store 16-bit grey, GStreamer reads few.
    if media.tracks[0].codec == "ffv1" and "matroska" in media.container and not wish.loops:
        uri = uri_of(name)
    else:
        uri = lossless_copy(name, media, replace(wish, frames=None))
    return chain(element("uridecodebin", uri=uri), ["video/x-raw"])


@dataclass(frozen=True)
class Pairing:
    name: str
    colour: str  # The name of its view's source.

    def rate(self, wish: Wish) -> Fraction | None:
        """Of the view, where it is known."""
        if is_numbered(self.colour):
            return wish.rate or wish.stills_rate or USUAL_RATE
        track = track_in(self.colour)
        return wish.rate or (track.rate if track else None)


def mpeg_maps(pair: Pairing, wish: Wish) -> Words:
    frames = count_in(pair.colour) if track_in(pair.colour) else None
    if is_raw(pair.colour):
        frames = (existing_file(pair.colour).stat().st_size
                  // frame_bytes(pair.colour, wish)["yuv420p"])
    own = track_in(pair.colour)
    wish = replace(wish, size=wish.size or (own and own.size), rate=pair.rate(wish))
    return chain(raw_maps(pair.name, existing_file(pair.name), frames, wish),
                 first_frames(wish.frames) if wish.frames else [])


def with_map(source: Source, pair: Pairing, wish: Wish, per_metre: float) -> Source:
    """It goes to the view after the last one that has been given one."""
    name, label, services = pair.name, f"depth{len(source.maps)}", list(source.services)
    if wish.is_printed and is_device(name):
        raise Failure("no gst-launch line can read a Z16 depth camera; leave out --print")
    rate = None
    if is_device(name):
        existing_file(name)
        device = open_device(name, wish, label)
        words, track = device.source(), device.track
        services.append(device.feeding)
    else:
        words = stills_of(name).decoded(wish) if is_numbered(name) else decoded_video(name, wish)
        track = track_in(name) or Track()
        if pair.rate(wish) != (track.rate or wish.stills_rate or wish.rate or USUAL_RATE):
            rate = pair.rate(wish)
    check_samples(name, track)
    check_counts(name, pair.colour, wish)
    width, height = fitting_size(name, track, pair.colour, wish)
    words = chain(
        words,
        (retimer(rate) if wish.is_retimed else resampler()) if rate else [],
        # With grey on both sides, it keeps the range, and so every value.
        element("videoconvert", dither="none"),
        element("videoscale", method="nearest-neighbour", add_borders=False),
        [f"{MAP_CAPS},width={width},height={height}"
         + (f",framerate={rate.numerator}/{rate.denominator}" if rate else "")],
        first_frames(wish.frames) if wish.frames else [],
    )
    if per_metre != MILLIMETRES:
        words = chain(words, element("mvddepthscale", steps=per_metre))
    return replace(source, maps=[*source.maps, words], services=services)


def check_camera(colour: str, wish: Wish, options: Namespace) -> None:
    track = None if is_device(colour) else track_in(colour)
    size = wish.size or (track and track.size)
    if size and not SEVERAL_VIEWS & {*wish.settings} and any(
            abs(centre / length - 0.5) > 0.25
            for centre, length in zip(options.intrinsics[2:], size)):
        warn(f"--intrinsics puts the centre far from the middle of {size[0]}x{size[1]}; they are "
             "FX,FY,CX,CY, for the size that is sent")
    if options.baseline and options.baseline.startswith(("0.", ".")):
        warn(f"--baseline is in millimetres, and {options.baseline} looks like metres")


def with_maps(source: Source, colours: list[str], wish: Wish, options: Namespace) -> Source:
    """`colours` are the names of the views' sources, from the left."""
    if len(options.depth) > len(colours) and not SEVERAL_VIEWS & {*wish.settings}:
        views = {1: "one view", 2: "two views"}.get(len(colours), f"{len(colours)} views")
        raise Failure(f"--depth is given {len(options.depth)} times, for {views}; a view has one "
                      "map")
    for view, name in enumerate(options.depth):
        pair = Pairing(name, colours[min(view, len(colours) - 1)])
        if name != NO_MAP and is_raw(name) != bool(options.z_range):
            raise Failure(f"'{name}': MPEG's maps are .yuv files, and need --z-range NEAR,FAR; "
                          "other maps hold distances, and go without it")
        if name == NO_MAP or is_raw(name):
            words = [] if name == NO_MAP else mpeg_maps(pair, wish)
            source = replace(source, maps=[*source.maps, words])
        else:
            source = with_map(source, pair, wish, options.depth_scale or MILLIMETRES)
    check_camera(colours[0], wish, options)
    return source
