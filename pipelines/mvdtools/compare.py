"""pipelines/compare"""

import json
import math
import sys
from argparse import Namespace
from contextlib import closing
from dataclasses import asdict, dataclass
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from .arguments import MOST_QP
from .clip import Clip, store_video, write_clip
from .contenders import PUBLISHED, STOCK, Coding, Contender, Ours, coded_bytes
from .errors import Failure
from .frames import Frame, read_frames
from .picture import write_comparison
from .pipeline import check_properties
from .quality import frame_psnr, ssim
from .report import Point, Results, summary, write_plot
from .sources import is_camera, video_source

# Stock curves reach this much further each way, so that they cover all of ours.
STOCK_MARGIN_QP = 6
OWN_SETTINGS = {"codec", "encoder", "qp", "bitrate", "speed-preset", "key-int-max"}


@dataclass
class Progress:
    """A bar on a terminal; elsewhere, a line for each run."""

    total: int
    done: int = 0

    def begin(self, what: str) -> None:
        line = f"[{'#' * (24 * self.done // self.total):24}] {self.done + 1}/{self.total} {what}"
        self.done += 1
        sys.stderr.write(f"\r\033[K{line[:79]}" if sys.stderr.isatty() else f"{line}\n")
        sys.stderr.flush()

    def close(self) -> None:
        if sys.stderr.isatty():
            sys.stderr.write("\r\033[K")


@dataclass
class Bench:
    clip: Clip
    options: Namespace
    progress: Progress

    def measure(self, contender: Contender, qp: int) -> tuple[Point, Frame]:
        """Also gives the middle frame as it was restored."""
        self.progress.begin(f"{contender.name}, QP {qp}")
        stream = self.clip.path.with_name("stream")
        restored = contender.code(self.clip, Coding(self.options.codec, self.options.preset, qp),
                                  stream)
        scores = []
        for index, (found, original) in enumerate(zip_longest(restored, self.clip)):
            if found is None or original is None:
                raise Failure(f"{contender.name} did not give back {self.clip.frames} frames")
            scores.append((frame_psnr(found, original), ssim(found[0], original[0])))
            if index == self.clip.frames // 2:
                shown = write_clip(stream.with_name("shown"), [found], self.clip.rate)
        kbits = coded_bytes(stream) * 8 * self.clip.rate / self.clip.frames / 1000
        psnr, similarity = (float(mean) for mean in np.mean(scores, axis=0))
        return Point(qp, float(kbits), psnr, similarity), frame_of(shown, 0)


def frame_of(clip: Clip, index: int) -> Frame:
    with closing(read_frames(clip.source())) as frames:
        return next(frame for k, frame in enumerate(frames) if k == index)


def at_rate(points: list[Point], kbits: float, field: str) -> float:
    ordered = sorted(points, key=lambda point: point.kbits)
    rates = [math.log(point.kbits) for point in ordered]
    return float(np.interp(math.log(kbits), rates, [getattr(point, field) for point in ordered]))


def write_crops(path: Path, bench: Bench, ours: Ours, results: Results) -> None:
    """Ours at a low rate, beside the stock layout that is best at that rate."""
    point, frame = bench.measure(ours, bench.options.qp[-2])
    rival = max(STOCK, key=lambda stock: at_rate(results[stock.name], point.kbits, "psnr"))
    # Rounding down gives the stock layout the more bits.
    rival_point, rival_frame = bench.measure(
        rival, int(at_rate(results[rival.name], point.kbits, "qp"))
    )
    write_comparison(path, {
        "Original": frame_of(bench.clip, bench.clip.frames // 2),
        f"{rival.name}: {rival_point.kbits:.0f} kbit/s, {rival_point.psnr:.2f} dB": rival_frame,
        f"{ours.name}: {point.kbits:.0f} kbit/s, {point.psnr:.2f} dB": frame,
    })


def our_contenders(options: Namespace) -> list[Ours]:
    common = dict(options.set)
    found = [Ours("mvd", common)]
    for pairs in options.also:
        found.append(Ours("mvd " + " ".join(map("=".join, pairs)), common | dict(pairs)))
    for contender in found:
        if taken := OWN_SETTINGS & contender.settings.keys():
            raise Failure(f"{min(taken)} cannot be set, since all runs share one encoder; "
                          "see --codec, --qp and --speed-preset")
        check_properties("mvdenc", contender.settings)
    return found + (PUBLISHED if options.published else [])


def main(options: Namespace) -> None:
    if is_camera(options.video):
        raise Failure("compare needs a file; record the camera first")
    video = video_source(options.video, options.size, options.frames)
    check_properties(Coding(options.codec, "", 0).encoder()[0], {"speed-preset": options.preset})
    ours = our_contenders(options)
    ends = (max(options.qp[0] - STOCK_MARGIN_QP, 1), min(options.qp[-1] + STOCK_MARGIN_QP, MOST_QP))
    runs: list[tuple[Contender, int]] = [(each, qp) for each in ours for qp in options.qp]
    runs += [(each, qp) for each in STOCK for qp in sorted({*options.qp, *ends})]
    folder = options.output
    results: dict[str, list[Point]] = {}
    with TemporaryDirectory() as scratch, closing(Progress(len(runs) + 2)) as progress:
        bench = Bench(store_video(video, Path(scratch) / "original"), options, progress)
        folder.mkdir(parents=True, exist_ok=True)
        for contender, qp in runs:
            results.setdefault(contender.name, []).append(bench.measure(contender, qp)[0])
        write_crops(folder / "crops.png", bench, ours[0], results)

    clip = bench.clip
    report = (
        f"2 views of {clip.width // 2}x{clip.height}, {clip.frames} frames, {options.codec}, "
        f"preset {options.preset}, QP {', '.join(map(str, options.qp))}.\n\n"
        + summary(results, {each.name: each.baseline for each in ours if each.baseline})
    )
    points = {name: [asdict(point) for point in curve] for name, curve in results.items()}
    (folder / "table.md").write_text(report + "\n", encoding="utf-8")
    (folder / "points.json").write_text(json.dumps(points, indent=1) + "\n", encoding="utf-8")
    write_plot(folder / "plot.png", results)
    print(f"{report}\n\nWrote table.md, plot.png, crops.png and points.json in {folder}")
