"""One camera's colour and depth through mvd, and through what people would run without it."""

import io
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from PIL import Image

from ..command.errors import Failure
from ..lines.description import Words, chain, element
from ..pictures.frames import read_samples
from ..sources.maps import MAP_CAPS, Map, array_in
from ..sources.video import Source
from .clip import Clip, read_planes, write_clip
from .depth_quality import DepthErrors, depth_errors
from .live_runs import QUEUE_SECONDS, Track, ffmpeg, packet_sizes, raw_input
from .rivals import stock_encoder, x265_options

# Of 8-bit inverse depth. Holes are 0, and the gap above it keeps coding noise from filling them.
FARTHEST_CODE, NEAREST_CODE = 16, 255
# Of 12-bit logarithmic depth, from near to far, with such a gap.
LOG_CODES = 256, 4095
# The percent of samples at each end that do not widen its range, since a few stray ones would
# make all its steps coarse.
OUTLIERS = 0.1
# An encoder is run again, this often at most, until it gives what is wanted of it.
TRIES = 4
DB_A_DOUBLING = 3.5
LEAST_SHARE, MOST_SHARE = 0.1, 0.9  # Of the rate, for a rival's colour.

Result = TypeVar("Result")


@dataclass(frozen=True)
class Score:
    kbits: float
    psnr: float
    errors: DepthErrors


def homed_in(run: Callable[[int], Result], kbit: float, factor: Callable[[Result], float],
             least: float = 1, most: float = 2e6) -> Result:
    """The best of a few runs, by the secant method. `factor` guesses by how much a run's bitrate
    should have differed.
    """
    misses: dict[int, tuple[float, Result]] = {}
    while len(misses) < TRIES and (asked := round(min(max(kbit, least, 1), most))) not in misses:
        result, slope = run(asked), 1.0
        miss = math.log(factor(result))
        if misses:
            before = next(reversed(misses))
            slope = min(max((misses[before][0] - miss) / math.log(asked / before), 0.25), 4)
        misses[asked] = miss, result
        if abs(miss) < 0.02:
            break
        kbit = asked * math.exp(miss / slope)
    return min(misses.values(), key=lambda each: abs(each[0]))[1]


def read_maps(video: Words) -> Iterator[Map]:
    return map(array_in, read_samples(video, MAP_CAPS))


@dataclass(frozen=True)
class Bench:
    track: Track  # The colour.
    maps: "np.memmap[tuple[int, ...], np.dtype[np.uint16]]"  # Frames x rows x columns.
    codec: str
    preset: str

    def _kbits(self, sizes: Sequence[int]) -> float:
        return float(np.mean(sizes[self.track.unjudged:])) * 8 / 1000 * float(self.track.clip.rate)

    def _errors(self, found: Iterator[Map]) -> DepthErrors:
        def pairs() -> Iterator[tuple[Map, Map]]:
            count = 0
            for count, pair in enumerate(zip(found, self.maps), 1):
                if count > self.track.unjudged:
                    yield pair
            if count != len(self.maps):
                raise Failure(f"a run gave back {count} of {len(self.maps)} maps")

        return depth_errors(pairs())

    def ours(self, settings: Mapping[str, str], kbit: int) -> Score:
        track, clip, (_, height, width) = self.track, self.track.clip, self.maps.shape
        maps = chain(element("filesrc", location=self.maps.filename, blocksize=self.maps[0].nbytes),
                     element("rawvideoparse", format="gray16-le", width=width, height=height,
                             plane_strides=f"<{2 * width}>", frame_size=self.maps[0].nbytes,
                             framerate=f"{clip.rate.numerator}/{clip.rate.denominator}"))
        sender = element("mvdenc", settings, name="sender", codec=self.codec, bitrate=kbit,
                         speed_preset=self.preset, key_int_max=track.key_interval)
        source = Source([clip.source()], is_one_view=True, maps=[maps])
        sizes, _ = track.send(source.into(sender, "sender") + ["sender."], self.codec)
        restored = track.reader(self.codec, "mvddec")
        views = write_clip(track.stream.with_name("restored"), read_planes(restored), clip.rate)
        found = read_maps(chain(restored, element("mvdsplit", name="split")) + ["split.depth_0"])
        return Score(self._kbits(sizes), track.judge(kbit, sizes, raw_input(views)).psnr,
                     self._errors(found))

    def _stock(self, clip: Clip, kbit: int) -> list[int]:
        encoder = stock_encoder(self.codec, kbit, self.track.key_interval, self.preset, tuned=True)
        return self.track.send(chain(clip.source(), encoder), self.codec)[0]

    def colour_like(self, ours: Score) -> Score:
        """The stock encoder's colour at the same PSNR, so that what differs is depth."""
        def run(kbit: int) -> Score:
            sizes = self._stock(self.track.clip, kbit)
            psnr = self.track.judge(kbit, sizes, self.track.bare_input(self.codec)).psnr
            return Score(self._kbits(sizes), psnr, DepthErrors())

        def factor(score: Score) -> float:
            return math.pow(2, (ours.psnr - score.psnr) / DB_A_DOUBLING)

        return homed_in(run, ours.kbits / 2, factor, LEAST_SHARE * ours.kbits,
                        MOST_SHARE * ours.kbits)

    @cached_property
    def _png_kbits(self) -> float:
        def size_of(values: Map) -> int:
            Image.fromarray(values).save(file := io.BytesIO(), "PNG")
            return file.tell()

        return self._kbits(list(map(size_of, self.maps)))

    def with_png(self, colour: Score) -> Score:
        return Score(colour.kbits + self._png_kbits, colour.psnr, DepthErrors())

    @cached_property
    def range_mm(self) -> tuple[float, float]:
        counts = sum(np.bincount(values.ravel(), minlength=1 << 16) for values in self.maps)
        within = np.cumsum(np.asarray(counts)[1:])
        ends = np.searchsorted(within, within[-1] * np.array([OUTLIERS, 100 - OUTLIERS]) / 100) + 1
        return float(ends[0]), float(max(ends[1], ends[0] + 1))

    @cached_property
    def _inverse(self) -> Clip:
        near, far = self.range_mm
        _, height, width = self.maps.shape
        grey = np.full((-(-height // 2), -(-width // 2)), 128, np.uint8)
        codes = np.interp(1 / np.arange(1, 1 << 16), (1 / far, 1 / near),
                          (FARTHEST_CODE, NEAREST_CODE))
        table = np.rint([0, *codes]).astype(np.uint8)
        even = ((0, height % 2), (0, width % 2))
        return write_clip(self.track.stream.with_name("inverse"),
                          ([np.pad(table[values], even, "edge"), grey, grey]
                           for values in self.maps), self.track.clip.rate)

    def _with_rest(self, colour: Score, kbits: float, send: Callable[[int], list[int]]) -> float:
        """Codes depth at what the colour leaves of `kbits`, and gives the rate of both."""
        left = max(kbits - colour.kbits, (1 - MOST_SHARE) * kbits)

        def run(kbit: int) -> tuple[float, bytes]:
            return self._kbits(send(kbit)), self.track.stream.read_bytes()

        def factor(result: tuple[float, bytes]) -> float:
            return left / result[0]

        spent, stream = homed_in(run, left, factor)
        self.track.stream.write_bytes(stream)
        return colour.kbits + spent

    def with_inverse(self, colour: Score, kbits: float) -> Score:
        spent = self._with_rest(colour, kbits, partial(self._stock, self._inverse))
        near, far = self.range_mm
        codes, (_, height, width) = np.arange(256), self.maps.shape
        table = np.rint(1 / np.interp(codes, (FARTHEST_CODE, NEAREST_CODE), (1 / far, 1 / near)))
        table[codes < FARTHEST_CODE // 2] = 0
        decoded = read_planes(self.track.reader(self.codec, f"avdec_{self.codec}"))
        return Score(spent, colour.psnr,
                     self._errors(table[planes[0][:height, :width]] for planes in decoded))

    def with_logarithm(self, colour: Score, kbits: float) -> Score:
        """12-bit H.265, as robot data sets have it."""
        track, (frames, height, width) = self.track, self.maps.shape
        raw, ends = track.stream.with_name("logarithm"), np.log(self.range_mm)
        codes = np.rint([0, *np.interp(np.log(np.arange(1, 1 << 16)), ends, LOG_CODES)])
        with raw.open("wb") as file:
            file.writelines(codes.astype("<u2")[values].tobytes() for values in self.maps)
        form = ["-f", "rawvideo", "-pix_fmt", "gray12le"]

        def send(kbit: int) -> list[int]:
            options = f"{x265_options(kbit, QUEUE_SECONDS, tuned=True)}:keyint={track.key_interval}"
            ffmpeg(*form, "-s", f"{width}x{height}", "-r", track.clip.rate, "-i", raw, "-c:v",
                   "libx265", "-preset", self.preset, "-tune", "zerolatency", "-b:v", f"{kbit}k",
                   "-x265-params", options, "-f", "hevc", track.stream)
            return packet_sizes(*track.bare_input("h265"))

        spent = self._with_rest(colour, kbits, send)
        ffmpeg(*track.bare_input("h265"), "-fps_mode", "passthrough", *form, raw)
        table = np.rint(np.exp(np.interp(np.arange(1 << 12), LOG_CODES, ends)))
        table[:LOG_CODES[0] // 2] = 0
        decoded = np.memmap(raw, "<u2", "r", shape=(frames, height, width))
        return Score(spent, colour.psnr, self._errors(table[values] for values in decoded))
