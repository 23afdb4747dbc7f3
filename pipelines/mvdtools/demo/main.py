"""pipelines/demo"""

import time
from argparse import Namespace
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

from ..command.arguments import encoder_settings, wish_of
from ..command.errors import Failure
from ..command.guards import keep_inputs
from ..compare.rivals import stock_encoder
from ..lines.description import Words, chain, element
from ..lines.gstreamer import Gst
from ..lines.pipeline import play_to_end
from ..pictures.comparison import write_comparison
from ..pictures.frames import Frame, luma_error, psnr, read_frames
from ..send.coding import codec_of, coded
from ..sources.video import open_recording, open_source
from ..sources.wish import Wish
from .loopback import run_link
from .sweep import sweep


@dataclass
class Comparison:
    frames: int = 0
    seconds: float = 0
    errors: list[float] = field(default_factory=list)  # Each version's sum of mean squared errors.
    shown: tuple[Frame, ...] = ()  # One instant: the original, then each version.

    def summary(self, version: int, stream: Path) -> str:
        kbits = stream.stat().st_size * 8 / self.seconds / 1000
        return f"{kbits:.0f} kbit/s, luma PSNR {psnr(self.errors[version] / self.frames):.2f} dB"


def compare(original: Words, versions: list[Words]) -> Comparison:
    result = Comparison(errors=[0.0] * len(versions))
    with ExitStack() as stack:
        videos = [stack.enter_context(closing(read_frames(v))) for v in [original, *versions]]
        for instant in zip_longest(*videos):
            if any(frame is None for frame in instant):
                raise Failure("frames were lost on the way; try a lower --bitrate or --size")
            result.frames += 1
            result.seconds += instant[0].seconds
            for k, frame in enumerate(instant[1:]):
                result.errors[k] += luma_error(instant[0], frame)
            # The length is not known ahead. The last power of two lies in the second half.
            if result.frames.bit_count() == 1:
                result.shown = instant
    if result.frames == 0:
        raise Failure("the video has no frames")
    return result


def seconds_to_run(words: Words) -> float:
    begin = time.monotonic()
    play_to_end(words)
    return time.monotonic() - begin


def send_options(options: Namespace, settings: dict[str, str]) -> list[str]:
    size = [f"--size={options.size[0]}x{options.size[1]}"] if options.size else []
    rate = [f"--fps={options.fps}"] if options.fps else []
    return [f"--frames={options.frames}", "--sound=none", *size, *rate,
            *["--swap-eyes"] * options.swap_eyes, *(f"--set={k}={v}" for k, v in settings.items())]


def plain_encoder(settings: dict[str, str]) -> Words:
    sender = Gst.ElementFactory.make("mvdenc")
    kbit, key_interval, qp = (int(settings.get(name, sender.get_property(name)))
                              for name in ("bitrate", "key-int-max", "qp"))
    codec = codec_of(settings)
    if qp < 0:
        return stock_encoder(codec, kbit, key_interval, "veryfast")
    constant: dict[str, object] = (
        {"qp": qp} if codec == "h265" else {"pass": "quant", "quantizer": qp})
    return element(f"x{codec[1:]}enc", constant, speed_preset="veryfast", tune="zerolatency",
                   key_int_max=key_interval)


def main(options: Namespace) -> None:
    if options.sweep:
        sweep(options)
        return
    settings = encoder_settings(options)
    codec = codec_of(settings)
    source = open_recording(options.video, wish_of(options, settings), "the demo")
    folder = options.output.absolute()
    stream, restored = folder / f"stream.{codec}", folder / "restored.y4m"
    picture = folder / "comparison.png"
    keep_inputs([options.video], [stream, restored, picture])

    def decoded(path: Path, decoder: str) -> Words:
        return chain(element("filesrc", location=path), [f"{codec}parse"], [decoder])

    def into(path: Path) -> Words:
        return chain([f"video/x-{codec},stream-format=byte-stream"],
                     element("filesink", location=path))

    with TemporaryDirectory() as scratch:
        # The link keeps to the video's own frame rate, so each end is also timed alone.
        baseline = Path(scratch) / stream.name
        send_seconds = seconds_to_run(coded(source, settings, into(baseline)))
        folder.mkdir(parents=True, exist_ok=True)
        print("Sending over RTP", *(f"{k}={v}" for k, v in settings.items()), flush=True)
        stats = run_link(options.video, send_options(options, settings), stream, restored)
        receive_seconds = seconds_to_run(chain(decoded(stream, "mvddec"), ["fakesink"]))

        print("Coding it with a plain pipeline, to compare", flush=True)
        play_to_end(chain(source.side_by_side(), plain_encoder(settings), into(baseline)))
        result = compare(source.side_by_side(), [decoded(baseline, f"avdec_{codec}"),
                                                 open_source(str(restored), Wish()).inputs[0]])
        plain, ours = result.summary(0, baseline), result.summary(1, stream)

    labels = ["Original", f"Plain: {plain}", f"Ours: {ours}"]
    write_comparison(picture, dict(zip(labels, result.shown)))
    height, width = result.shown[0].luma.shape
    limit = " (the limit; see --frames)" if result.frames == options.frames else ""
    print(f"""
Video     2 views of {width // 2}x{height}, {result.frames} frames{limit}
Plain     {plain}
Ours      {ours}
Sender    {result.frames / send_seconds:.0f} frames a second alone, reading the video included
Receiver  {result.frames / receive_seconds:.0f} frames a second alone
Kernels   {stats['kernels']}
Restored  {options.output / restored.name}
Picture   {options.output / picture.name}""")
