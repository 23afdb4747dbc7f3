"""pipelines/compare: mvdenc at a bitrate, against stock pipelines at the same bitrates."""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ..command.errors import Failure
from ..lines.description import Words, chain, element
from ..pictures.comparison import write_comparison
from ..pictures.frames import Frame, frame_of
from .clip import Clip, store_video
from .contenders import Ours
from .live_runs import BROADCAST_QUEUE_SECONDS, KEY_SECONDS, SECONDS, UNJUDGED_SECONDS, Track
from .progress_bar import ProgressBar
from .quality import bd_rate
from .report import Point, Results, cell, curves_of, table, write_report
from .rivals import EXPERTS, av1, plain

PLAIN = "plain"
# The usual bitrates are from what x264 takes at the first of these to what it takes at the second.
COARSE_QP, FINE_QP = 42, 27


def to_and_fro_order(frames: int, count: int) -> list[int]:
    return list(islice(cycle([*range(frames), *range(frames - 2, 0, -1)]), count))


def to_and_fro(clip: Clip, path: Path) -> Clip:
    """Played forwards and backwards, for SECONDS."""
    count = round(SECONDS * clip.rate)
    if clip.rate < 1:
        raise Failure("the video has less than a frame a second; compare it with --qp")
    frames = np.memmap(clip.path, np.uint8, "r").reshape(-1, clip.width * clip.height * 3 // 2)
    with path.open("wb") as file:
        for number in to_and_fro_order(clip.frames, count):
            file.write(frames[number].tobytes())
    clip.path.unlink()
    return replace(clip, path=path, frames=count)


def usual_bitrates(track: Track) -> list[int]:
    def kbit_at(qp: int) -> float:
        encoder = element("x264enc", {"pass": "quant"}, quantizer=qp, speed_preset="veryfast",
                          tune="zerolatency", key_int_max=track.key_interval)
        return sum(track.send(chain(track.clip.source(), encoder), "h264")[0]) * 8 / 1000 / SECONDS

    least = max(kbit_at(COARSE_QP), 4)
    most = min(max(kbit_at(FINE_QP), 3 * least), 50000)
    return [round(float(rate)) for rate in np.geomspace(min(least, most / 3), most, 4)]


def judged_frame(video: Words, track: Track) -> Frame:
    return frame_of(video, (track.unjudged + track.clip.frames) // 2 + 1)


def summary(results: Results, rates: Sequence[int]) -> str:
    def at_our_rates(name: str) -> list[Point]:
        return [point for point in results[name] if point.bitrate in rates]

    def cpu(name: str, field: str) -> str:
        ours, stock = (sum(getattr(p, field) for p in at_our_rates(each)) for each in (name, PLAIN))
        return f"{ours / stock:.2f}"

    psnr, ssim = curves_of(results, "PSNR"), curves_of(results, "SSIM")
    experts = [expert.name for expert in EXPERTS]
    rows = [["", "plain", "expert", "plain, by SSIM", "send CPU", "receive CPU", "over"]]
    for name in results:
        if name == PLAIN or name in experts:
            continue
        over = max(point.kbits / (point.bitrate or 1) for point in at_our_rates(name))
        rows.append([name, cell(bd_rate(psnr[name], [psnr[PLAIN]])),
                     cell(bd_rate(psnr[name], [psnr[each] for each in experts])),
                     cell(bd_rate(ssim[name], [ssim[PLAIN]])), cpu(name, "send_seconds"),
                     cpu(name, "receive_seconds"), f"{over:.2f}"])
    return (
        "Percent more bits at equal PSNR (negative is better), against the plain pipeline\n"
        "and against the cheapest of eight expert ones at each quality. CPU time is over plain's.\n"
        "\"Over\" is the link that the worst run needs, over its bitrate. n/a means that the\n"
        "curves share no quality.\n\n" + table(rows)
    )


def compare_live(video: Words, ours: list[Ours], options: Namespace) -> None:
    codec, folder = options.codec, options.output
    views = int(ours[0].settings.get("input-views", 0)) or 2
    patience = {"look-ahead": "1000", "buffer": str(1000 * BROADCAST_QUEUE_SECONDS)}
    results: dict[str, list[Point]] = {}
    with TemporaryDirectory() as scratch:
        once = store_video(video, Path(scratch) / "once", views)
        track = Track(to_and_fro(once, Path(scratch) / "clip"), views, options.broadcast)
        folder.mkdir(parents=True, exist_ok=True)
        rates = options.bitrate or usual_bitrates(track)
        wider = [*rates, 2 * rates[-1]]
        crops = {"Original": judged_frame(track.clip.source(), track)}

        def with_crop(name: str, point: Point, decoder: str) -> Point:
            if point.bitrate == rates[1] and name in (PLAIN, ours[0].name):
                label = f"{name}: {point.kbits:.0f} kbit/s, {point.psnr:.2f} dB"
                crops[label] = judged_frame(track.reader(codec, decoder), track)
            return point

        def run_ours(contender: Ours) -> Iterable[Point]:
            settings = {**(patience if options.broadcast else {}), **contender.settings}
            for kbit in rates:
                sender = element("mvdenc", settings, codec=codec, bitrate=kbit,
                                 speed_preset=options.preset, key_int_max=track.key_interval)
                yield with_crop(contender.name, track.run(kbit, sender, codec, "mvddec"), "mvddec")

        curves: dict[str, Iterable[Point]] = {PLAIN: (
            with_crop(PLAIN, plain(track, codec, kbit), f"avdec_{codec}") for kbit in wider)}
        curves |= {contender.name: run_ours(contender) for contender in ours}
        if options.newer_codecs:
            if codec != "h265":
                curves["plain x265"] = (plain(track, "h265", kbit) for kbit in rates)
            curves["real-time AV1"] = (av1(track, kbit) for kbit in rates)
        curves |= {expert.name: expert.runs(track, codec, rates) for expert in EXPERTS}
        with closing(ProgressBar(len(curves))) as progress:
            for name, curve in curves.items():
                progress.begin(name)
                results[name] = list(curve)
        write_comparison(folder / "crops.png", crops)

    clip = track.clip
    report = (
        f"{views} views of {clip.width // views}x{clip.height}, {codec}, at "
        f"{', '.join(map(str, rates))} kbit/s{', as a broadcast' * options.broadcast}. "
        f"It is played to and fro for {SECONDS} seconds,\nwith a keyframe every {KEY_SECONDS}. "
        f"The first {UNJUDGED_SECONDS} are not judged.\n\n" + summary(results, rates)
    )
    write_report(folder, report, results, [name for name in results if not name.startswith("mvd")])
