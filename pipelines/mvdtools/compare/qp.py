"""pipelines/compare --qp: layouts and fusion alone, through one encoder at constant QP."""

import math
from argparse import Namespace
from contextlib import closing
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ..command.values import MOST_QP
from ..command.errors import Failure
from ..lines.description import Words
from ..lines.properties import check_properties
from ..pictures.comparison import write_comparison
from ..pictures.frames import Frame, frame_of
from .clip import Clip, store_video, write_clip
from .contenders import STOCK, Coding, Contender, Ours, coded_bytes
from .progress_bar import ProgressBar
from .quality import frame_psnr, ssim
from .report import Point, Results, summary, write_report

# Stock curves reach this much further each way, so that they cover all of ours.
STOCK_MARGIN_QP = 6


@dataclass
class Bench:
    clip: Clip
    options: Namespace
    progress: ProgressBar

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
        return Point(qp, float(kbits), psnr, similarity), frame_of(shown.source(), 0)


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
        "Original": frame_of(bench.clip.source(), bench.clip.frames // 2),
        f"{rival.name}: {rival_point.kbits:.0f} kbit/s, {rival_point.psnr:.2f} dB": rival_frame,
        f"{ours.name}: {point.kbits:.0f} kbit/s, {point.psnr:.2f} dB": frame,
    })


def compare_at_qp(video: Words, ours: list[Ours], options: Namespace) -> None:
    check_properties(Coding(options.codec, "", 0).encoder()[0], {"speed-preset": options.preset})
    ends = (max(options.qp[0] - STOCK_MARGIN_QP, 1), min(options.qp[-1] + STOCK_MARGIN_QP, MOST_QP))
    runs: list[tuple[Contender, int]] = [(each, qp) for each in ours for qp in options.qp]
    runs += [(each, qp) for each in STOCK for qp in sorted({*options.qp, *ends})]
    folder = options.output
    results: dict[str, list[Point]] = {}
    with TemporaryDirectory() as scratch, closing(ProgressBar(len(runs) + 2)) as progress:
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
    write_report(folder, report, results, [stock.name for stock in STOCK])
