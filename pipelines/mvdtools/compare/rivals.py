"""What people would run at a bitrate without mvd. Only in a broadcast has any of them a delay."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ..lines.description import Words, chain, element
from .live_runs import (
    BROADCAST_QUEUE_SECONDS, QUEUE_SECONDS, Track, cpu_seconds, ffmpeg, packet_sizes, raw_input,
)
from .report import Point

SLOWER = {"faster": "fast", "fast": "medium"}


def x265_options(kbit: int, queue_seconds: float, tuned: bool) -> str:
    options = f"vbv-maxrate={kbit}:vbv-bufsize={max(int(kbit * queue_seconds), 1)}:log-level=error"
    return options + ":info=0:aq-mode=0:psy-rd=0:scenecut=0:open-gop=0" * tuned


def stock_encoder(codec: str, kbit: int, key_interval: int, preset: str, tuned: bool = False,
                  pictures: int = 1, is_broadcast: bool = False) -> Words:
    """`pictures` take turns."""
    queue_seconds = BROADCAST_QUEUE_SECONDS if is_broadcast else QUEUE_SECONDS
    common = {"speed-preset": preset, "bitrate": kbit, "key-int-max": key_interval * pictures}
    common |= {} if is_broadcast else {"tune": "zerolatency"}
    if codec == "h265":
        return element("x265enc", common, option_string=x265_options(kbit, queue_seconds, tuned))
    common["vbv-buf-capacity"] = round(1000 * queue_seconds)
    if not tuned:
        return element("x264enc", common)
    # With weighted prediction, x264 wastes bits on views that take turns.
    options = "scenecut=0" + f":weightp=0:ref={pictures}" * (pictures > 1)
    options += ":frame-packing=5" * (pictures == 2)
    return element("x264enc", common, psy_tune="psnr", aud=False, option_string=options)


def plain(track: Track, codec: str, kbit: int) -> Point:
    """The side-by-side picture into the encoder, as people type it."""
    encoder = stock_encoder(codec, kbit, track.key_interval, "veryfast",
                            is_broadcast=track.is_broadcast)
    return track.run(kbit, encoder, codec, f"avdec_{codec}")


def av1(track: Track, kbit: int) -> Point:
    """The same picture into libaom, in its real-time mode."""
    before = cpu_seconds()
    ffmpeg(*raw_input(track.clip), "-c:v", "libaom-av1", "-usage", "realtime", "-cpu-used", 8,
           "-lag-in-frames", 0, "-row-mt", 1, "-g", track.key_interval, "-keyint_min",
           track.key_interval, "-b:v", f"{kbit}k", "-minrate", f"{kbit}k", "-maxrate", f"{kbit}k",
           "-bufsize", int(1000 * kbit * track.queue_seconds), "-f", "ivf", track.stream)
    sent = cpu_seconds()
    ffmpeg("-i", track.stream, "-f", "null", "-")
    received = cpu_seconds()
    sizes = packet_sizes("-i", track.stream)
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
        clip, pictures = track.clip, track.views if self.turns else 1
        width = clip.width // track.views // self.across // 2 * 2 * track.views
        height = clip.height // self.down // 2 * 2
        preset = SLOWER.get(self.preset, self.preset) if track.is_broadcast else self.preset
        packed = replace(clip, path=clip.path.with_name("packed"), width=width // pictures,
                         height=height, rate=clip.rate * pictures)
        pack = f"scale={width}:{height}:flags=lanczos,untile={pictures}x1"
        ffmpeg(*raw_input(clip), "-vf", pack, "-fps_mode", "passthrough", "-f", "rawvideo",
               packed.path)
        for kbit in self.rates(rates):
            encoder = stock_encoder(codec, kbit, track.key_interval, preset, True, pictures,
                                    track.is_broadcast)
            sizes, _ = track.send(chain(packed.source(), encoder), codec)
            yield track.judge(kbit, sizes, track.bare_input(codec), f"tile={pictures}x1",
                              f"scale={clip.width}:{clip.height}:flags=lanczos")


EXPERTS = [
    Expert(*size, turns)
    for size in (("full", 1, 1, "veryfast"), ("half columns", 2, 1, "faster"),
                 ("half rows", 1, 2, "faster"), ("quarter", 2, 2, "fast"))
    for turns in (False, True)
]
