"""Numbered pictures, as video."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path

from ..command.errors import Failure
from ..command.numbered import Pattern, pattern_behind, unbroken_files_of
from ..command.scratch import scratch_folder
from ..lines.description import Words, chain, element, given
from .media import Media, Track
from .wish import Wish

USUAL_RATE = Fraction(30)
TAIL_BYTES = 4096
# By Pillow's names: GStreamer's for the format, and its decoder.
DECODERS = {"PNG": ("png", "pngdec"), "JPEG": ("jpeg", "jpegdec"), "MPO": ("jpeg", "jpegdec")}
# Pillow's modes, as ffmpeg names them. For 16-bit grey, it has I until version 10.3.
GREYS = {"I": "gray16be", "I;16": "gray16be", "I;16B": "gray16be", "L": "gray", "1": "gray"}


@dataclass(frozen=True)
class Header:
    kind: str
    decoder: str
    track: Track

    def __str__(self) -> str:
        return f"a {self.track.size[0]}x{self.track.size[1]} {self.kind} in {self.track.in_words}"


def is_cut(png: Path) -> bool:
    """pngdec would take all the later pictures for the rest of it."""
    with png.open("rb") as file:
        file.seek(max(png.stat().st_size - TAIL_BYTES, 0))
        return b"IEND" not in file.read()


def header_of(path: Path) -> Header:
    # --help needs this module, and must work before Pillow is installed.
    from PIL import Image

    try:
        with Image.open(path, formats=("PNG", "JPEG")) as image:
            if image.format == "PNG" and is_cut(path):
                raise Failure(f"'{path}' is cut short")
            return Header(*DECODERS[str(image.format)],
                          Track(image.size, GREYS.get(image.mode, "rgb24")))
    except OSError as error:
        cause = error.strerror or "it is no PNG or JPEG picture"
        raise Failure(f"cannot read '{path}': {cause}") from None


@dataclass(frozen=True)
class Stills:
    name: str
    paths: list[Path]  # `pair_by_time` may change them.
    header: Header

    @property
    def media(self) -> Media:
        return Media(tracks=[self.header.track])

    def _counted(self, is_printed: bool) -> tuple[Pattern, int]:
        """multifilesrc can only count up, so files with other names are read through links."""
        found = pattern_behind(self.paths[0])
        if found and all(path == found[0].path(number)
                         for number, path in enumerate(self.paths, found[1])):
            return found
        if is_printed:
            raise Failure(f"no gst-launch line can read '{self.name}', since its pictures' names "
                          "do not count up by one; rename them, or leave out --print")
        links = Pattern(scratch_folder(), "", 1, "")
        for number, path in enumerate(self.paths):
            links.path(number).symlink_to(path.absolute())
        return links, 0

    def decoded(self, wish: Wish) -> Words:
        pattern, first = self._counted(wish.is_printed)
        rate = wish.stills_rate or wish.rate or USUAL_RATE
        caps = f"image/{self.header.kind},framerate={rate.numerator}/{rate.denominator}"
        return chain(element("multifilesrc", given(loop=wish.loops),
                             location=pattern.for_printf(), start_index=first,
                             stop_index=first + len(self.paths) - 1, caps=caps),
                     # A picture that is passed over would give each later one another's map.
                     element(self.header.decoder, max_errors=0))


@cache
def stills_of(name: str) -> Stills:
    paths = unbroken_files_of(name)
    first = header_of(paths[0])
    for path in paths[1:]:
        if (header := header_of(path)) != first:
            raise Failure(f"'{path}' is {header}, but '{paths[0]}' is {first}; all must be alike")
    return Stills(name, paths, first)
