"""What people would run at a bitrate without mvd. None has B-frames or any delay."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ..lines.description import Words, chain, element
from .live_runs import QUEUE_SECONDS, Track, cpu_seconds, ffmpeg, raw_input
from .report import Point


def stock_encoder(codec: str, kbit: int, key_interval: int, preset: str, tuned: bool = False,
                  turns: bool = False) -> Words:
    common = {"speed-preset": preset, "tune": "zerolatency", "bitrate": kbit,
              "key-int-max": key_interval * (2 if turns else 1)}
    if codec == "h265":
        options = f"vbv-maxrate={kbit}:vbv-bufsize={max(int(kbit * QUEUE_SECONDS), 1)}"
        options += ":info=0:aq-mode=0:psy-rd=0:scenecut=0" if tuned else ""
        return element("x265enc", common, option_string=options + ":log-level=error")
    if not tuned:
        return element("x264enc", common)
    # With weighted prediction, x264 wastes bits on views that take turns.
    options = "scenecut=0" + (":frame-packing=5:weightp=0:ref=2" if turns else "")
    return element("x264enc", common, psy_tune="psnr", aud=False, option_string=options)


def plain(track: Track, codec: str, kbit: int) -> Point:
    """The side-by-side picture into the encoder, as people type it."""
    encoder = stock_encoder(codec, kbit, track.key_interval, "veryfast")
    return track.run(kbit, encoder, codec, f"avdec_{codec}")


def av1(track: Track, kbit: int) -> Point:
    """The same picture into libaom, in its real-time mode."""
    before = cpu_seconds()
    ffmpeg(*raw_input(track.clip), "-c:v", "libaom-av1", "-usage", "realtime", "-cpu-used", 8,
           "-lag-in-frames", 0, "-row-mt", 1, "-g", track.key_interval, "-keyint_min",
           track.key_interval, "-b:v", f"{kbit}k", "-minrate", f"{kbit}k", "-maxrate", f"{kbit}k",
           "-bufsize", int(1000 * kbit * QUEUE_SECONDS), "-f", "ivf", track.stream)
    sent = cpu_seconds()
    ffmpeg("-i", track.stream, "-f", "null", "-")
    received = cpu_seconds()
    # IVF has a header of 32 bytes, and before each frame 12, of which the first four are its size.
    data, at, sizes = track.stream.read_bytes(), 32, []
    while at < len(data):
        sizes.append(int.from_bytes(data[at:at + 4], "little"))
        at += 12 + sizes[-1]
    return replace(track.judge(kbit, sizes, ["-i", track.stream]), send_seconds=sent - before,
                   receive_seconds=received - sent)


@dataclass(frozen=True)
class Expert:
    """Scaled by Lanczos and tuned for PSNR. A smaller picture gets a slower preset."""

    size: str
    across: int
    down: int
    preset: str
    turns: bool

    @property
    def name(self) -> str:
        return f"expert: {self.size}" + (", alternate" if self.turns else "")

    def rates(self, ours: Sequence[int]) -> list[int]:
        """One more than ours, at the end where this size has its chance."""
        return [*ours, 2 * ours[-1]] if self.size == "full" else [max(2 * ours[0] // 3, 1), *ours]

    def runs(self, track: Track, codec: str, rates: Sequence[int]) -> Iterator[Point]:
        clip, pictures = track.clip, 2 if self.turns else 1
        view, height = clip.width // 2 // self.across // 2 * 2, clip.height // self.down // 2 * 2
        packed = replace(clip, path=clip.path.with_name("packed"), width=2 * view // pictures,
                         height=height, rate=clip.rate * pictures)
        pack = f"scale={2 * view}:{height}:flags=lanczos,untile={pictures}x1"
        ffmpeg(*raw_input(clip), "-vf", pack, "-fps_mode", "passthrough", "-f", "rawvideo",
               packed.path)
        for kbit in self.rates(rates):
            encoder = stock_encoder(codec, kbit, track.key_interval, self.preset, True, self.turns)
            sizes, _ = track.send(chain(packed.source(), encoder), codec)
            yield track.judge(kbit, sizes, track.bare_input(codec), f"tile={pictures}x1",
                              f"scale={clip.width}:{clip.height}:flags=lanczos")


EXPERTS = [
    Expert(*size, turns)
    for size in (("full", 1, 1, "veryfast"), ("half columns", 2, 1, "faster"),
                 ("half rows", 1, 2, "faster"), ("quarter", 2, 2, "fast"))
    for turns in (False, True)
]
