"""The ways of coding a stereo clip that pipelines/compare measures. All use one encoder setting."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from ..lines.description import Words, chain, element
from ..lines.pipeline import play_to_end
from .clip import Clip, Planes, read_planes, write_clip


@dataclass(frozen=True)
class Coding:
    codec: str
    preset: str
    qp: int
    key_interval: int = 600

    def encoder(self, alternating: bool = False) -> Words:
        common = {"speed-preset": self.preset, "tune": "zerolatency",
                  "key-int-max": self.key_interval}
        if self.codec == "h265":
            options = "info=0:scenecut=0:log-level=error"
            return element("x265enc", common, qp=self.qp, option_string=options)
        # With weighted prediction, x264 wastes bits on views that take turns.
        turns = {"frame-packing": "frame-interleaved", "option-string": "weightp=0"}
        settings = common | {"pass": "quant"} | (turns if alternating else {})
        return element("x264enc", settings, quantizer=self.qp, psy_tune="psnr", threads=1)

    def writer(self, stream: Path) -> Words:
        return chain([f"video/x-{self.codec},stream-format=byte-stream"],
                     element("filesink", location=stream))

    def reader(self, stream: Path) -> Words:
        return chain(element("filesrc", location=stream), [f"{self.codec}parse"])

    def record(self, coded: Words, stream: Path) -> Words:
        """Writes the stream, and gives the start of a pipeline that reads it."""
        play_to_end(chain(coded, self.writer(stream)))
        return self.reader(stream)


def coded_bytes(stream: Path) -> int:
    """Without x264's banner, which a long stream would not notice."""
    data = stream.read_bytes()
    banner = data.find(b"x264 - core")
    return len(data) - (data.find(b"\0\0\1", banner) - banner if banner > 0 else 0)


def resized(planes: Planes, width: int, height: int) -> Planes:
    return [
        np.asarray(Image.fromarray(plane).resize((width // step, height // step), Image.LANCZOS))
        for plane, step in zip(planes, (1, 2, 2))
    ]


@dataclass(frozen=True)
class Stock:
    """What GStreamer offers without mvd: Lanczos scaling, or views that take turns."""

    name: str
    across: int = 1
    down: int = 1
    alternating: bool = False

    def pack(self, clip: Clip, path: Path) -> Clip:
        if self.alternating:
            views = ([np.hsplit(p, 2)[view] for p in planes] for planes in clip for view in (0, 1))
            return write_clip(path, views, 2 * clip.rate)
        size = (clip.width // self.across // 2 * 2, clip.height // self.down // 2 * 2)
        return write_clip(path, (resized(planes, *size) for planes in clip), clip.rate)

    def code(self, clip: Clip, coding: Coding, stream: Path) -> Iterator[Planes]:
        packed = self.pack(clip, stream.with_suffix(".packed"))
        coded = coding.record(chain(packed.source(), coding.encoder(self.alternating)), stream)
        pictures = read_planes(chain(coded, [f"avdec_{coding.codec}"]))
        if self.alternating:
            return ([np.hstack(pair) for pair in zip(*views)] for views in zip(pictures, pictures))
        return (resized(planes, clip.width, clip.height) for planes in pictures)


@dataclass(frozen=True)
class Ours:
    name: str
    settings: Mapping[str, str]
    baseline: str | None = None  # The name of what its paper compares it with.

    def code(self, clip: Clip, coding: Coding, stream: Path) -> Iterator[Planes]:
        encoder = " ".join(coding.encoder())
        sender = element("mvdenc", self.settings, codec=coding.codec, encoder=encoder)
        return read_planes(chain(coding.record(chain(clip.source(), sender), stream), ["mvddec"]))


Contender = Stock | Ours

STOCK = [
    Stock("stock full"),
    Stock("stock alternate", alternating=True),
    Stock("stock half", down=2),
    Stock("stock quarter", across=2, down=2),
]

ROWS = {"layout": "rows", "packing": "frame", "prefilter": "0", "eta-mode": "every-frame"}
MIXED = ROWS | {"layout": "mixed"}
PLAIN = {"fusion": "lanczos", "eta-mode": "fixed"}
PUBLISHED = [
    Ours("decimated rows, Lanczos", ROWS | PLAIN),
    Ours("DDFU", ROWS | {"fusion": "paper"}, "decimated rows, Lanczos"),
    Ours("decimated mixed, 6-tap", MIXED | PLAIN),
    Ours("WFIP-EC", MIXED | {"fusion": "wfip"}, "decimated mixed, 6-tap"),
    Ours("mixed resolution", MIXED | PLAIN | {"packing": "alternate", "prefilter": "1"},
         "stock alternate"),
]
