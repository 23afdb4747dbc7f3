"""pipelines/compare --published on a row of cameras: each paper's own experiment and table."""

from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ..command.arguments import depth_settings
from ..command.errors import Failure
from ..command.scratch import scratch_folder
from ..lines.description import Words, chain, element
from ..lines.pipeline import play_to_end
from ..lines.properties import check_properties
from ..pictures.comparison import write_comparison
from ..pictures.frames import frame_of
from ..send.coding import coded
from ..sources.pairing import pairing_of
from ..sources.restored import settings_in, stats_of
from ..sources.row import check_rig, maps_of, names_of, open_row
from ..sources.video import check_recording, parts_of
from ..sources.wish import Wish
from .clip import Planes, read_planes
from .contenders import MIXED, PLAIN, ROWS, Coding, coded_bytes
from .progress_bar import ProgressBar
from .quality import bd_quality, bd_rate, frame_psnr, ssim
from .report import Point, cell, table, write_report

FRAMES = 80
GROUP = 8  # Of pictures, from one keyframe to the next.
FULL = {"layout": "full", "packing": "alternate", "fusion": "lanczos", "eta-mode": "fixed"}


@dataclass(frozen=True)
class Experiment:
    title: str
    claim: str
    qps: list[int]
    # By name, properties of mvdenc. The last is the paper's method, and the one before its rival.
    runs: Mapping[str, Mapping[str, str]]
    has_depth: bool = True
    judges_small_views: bool = False


EXPERIMENTS = [
    Experiment("Jin et al.: complementary rows, fused with a warped view",
               "a gain of 0.18 to 0.45 dB over the matched filter", [34, 37, 40, 43, 46, 49],
               {"full resolution": FULL | {"packing": "frame"},
                "matched filter": ROWS | PLAIN | {"prefilter": "1"},
                "DDFU": ROWS | {"fusion": "paper"}}),
    Experiment("Chung et al.: small views, restored from the large one, with no depth",
               "a gain of 0.36 to 0.62 dB in the small view", [16, 20, 24, 28, 32, 36, 40],
               {"6-tap filter": MIXED | PLAIN, "WFIP-EC": MIXED | {"fusion": "wfip"}},
               has_depth=False, judges_small_views=True),
    Experiment("Mixed resolution: the dependent views at half their size",
               "4% fewer bits", [26, 31, 36, 41],
               {"inter-view coding": FULL,
                "mixed resolution": MIXED | PLAIN | {"packing": "alternate", "prefilter": "1"}}),
]


@dataclass(frozen=True)
class Original:
    """The row and its maps, in a stream that loses nothing."""

    path: Path

    @property
    def views(self) -> int:
        return int(stats_of(self.path)["views"])

    def restored(self) -> Words:
        return chain(element("mvdsrc", uri=self.path), element("mvddec", qos=False))

    def into(self, settings: Mapping[str, object], has_depth: bool, rest: Words) -> Words:
        stats = stats_of(self.path)
        mask = stats.get("depth-views", 0) * has_depth
        depth = {"depth-layout": "full"} if mask else {}
        sender = element("mvdenc", {**settings_in(stats, bool(mask)), **depth, **settings},
                         name="sender")
        return parts_of(self.restored(), "original", self.views, mask, None).into(
            chain(sender, rest), "sender")


def store(wish: Wish, options: Namespace) -> Original:
    for name in names_of(options) + maps_of(options):
        check_recording(name, "compare")
    source = open_row(wish, options)
    settings = {**source.settings, **depth_settings(options), **dict(options.set),
                **pairing_of(names_of(options), maps_of(options), wish, False)}
    check_rig(options, source, settings)
    exact = FULL | {"packing": "frame", "qp": "0", "speed-preset": "ultrafast",
                    "depth-layout": "full"}
    original = Original(scratch_folder() / "original.mkv")
    play_to_end(coded(source, settings | exact, element("mvdsink", uri=original.path)))
    if original.views < 2:
        raise Failure("the papers' experiments need two views or more; add one with --right")
    return original


@dataclass(frozen=True)
class Bench:
    original: Original
    options: Namespace

    @property
    def stream(self) -> Path:
        return self.original.path.with_name("stream")

    def code(self, experiment: Experiment, name: str, qp: int) -> Words:
        """Gives what ends in the restored views."""
        settings = experiment.runs[name]
        turns = self.original.views if settings["packing"] == "alternate" else 1
        coding = Coding(self.options.codec, self.options.preset, qp, GROUP * turns)
        own = {**settings, "codec": coding.codec, "encoder": " ".join(coding.encoder())}
        play_to_end(self.original.into(own, experiment.has_depth, coding.writer(self.stream)))
        return chain(coding.reader(self.stream), ["mvddec"])

    def judged(self, video: Words, experiment: Experiment) -> Iterator[Planes]:
        """The luma of each view that the paper judges."""
        count = self.original.views
        base = (count - 1) // 2 if experiment.judges_small_views else -1
        for planes in read_planes(video):
            yield [view for k, view in enumerate(np.hsplit(planes[0], count)) if k != base]

    def measure(self, experiment: Experiment, name: str, qp: int) -> Point:
        scores, frames = [], 0
        videos = (self.code(experiment, name, qp), self.original.restored())
        for found, true in zip_longest(*(self.judged(video, experiment) for video in videos)):
            if found is None or true is None:
                raise Failure(f"{name} did not give back every frame")
            scores += [(frame_psnr([a], [b]), ssim(a, b)) for a, b in zip(found, true)]
            frames += 1
        rate = float(self.options.fps or 30)
        psnr, similarity = (float(mean) for mean in np.mean(scores, axis=0))
        return Point(qp, coded_bytes(self.stream) * 8 * rate / frames / 1000, psnr, similarity)


def section(experiment: Experiment, results: Mapping[str, list[Point]]) -> str:
    *_, rival, method = names = list(experiment.runs)
    rows = [["QP", *(f"{name}, {unit}" for name in names for unit in ("kbit/s", "dB")),
             "Gain at this QP"]]
    for k, qp in enumerate(experiment.qps):
        points = [results[name][k] for name in names]
        cells = (text for each in points for text in (f"{each.kbits:.0f}", f"{each.psnr:.2f}"))
        rows.append([str(qp), *cells, f"{points[-1].psnr - points[-2].psnr:+.2f}"])
    ours, theirs = ([(p.kbits, p.psnr) for p in results[name]] for name in (method, rival))
    return (f"## {experiment.title}\n\n{table(rows)}\n\n{method} against {rival}: "
            f"{cell(bd_quality(ours, theirs), '{:+.2f} dB')} at equal rate, and "
            f"{cell(bd_rate(ours, [theirs]))} bits at equal quality.\n"
            f"The paper reports {experiment.claim}.")


def compare_papers(wish: Wish, options: Namespace) -> None:
    check_properties(Coding(options.codec, "", 0).encoder()[0], {"speed-preset": options.preset})
    experiments = [replace(each, qps=options.qp or each.qps) for each in EXPERIMENTS]
    bench = Bench(store(wish, options), options)
    options.output.mkdir(parents=True, exist_ok=True)
    results: dict[str, list[Point]] = {}
    runs = [(each, name, qp) for each in experiments for name in each.runs for qp in each.qps]
    with closing(ProgressBar(len(runs))) as progress:
        for experiment, name, qp in runs:
            progress.begin(f"{name}, QP {qp}")
            results.setdefault(name, []).append(bench.measure(experiment, name, qp))
    first = experiments[0]
    write_comparison(options.output / "crops.png", {
        "Original": frame_of(bench.original.restored(), 0),
        **{f"{name}, QP {first.qps[0]}": frame_of(bench.code(first, name, first.qps[0]), 0)
           for name in list(first.runs)[-2:]}})
    maps = stats_of(bench.original.path).get("depth-views", 0).bit_count()
    frames = sum(1 for _ in read_planes(bench.original.restored()))
    heading = (f"{bench.original.views} views and {maps} maps, {frames} frames at "
               f"{options.fps or 30} a second; {options.codec}, preset {options.preset}, a "
               f"keyframe every {GROUP}.\n"
               "PSNR is of luma, averaged over views and frames. Rates include depth and weights.\n"
               "The papers used other encoders, with B-frames, so compare only the gains at "
               "equal rate.")
    write_report(options.output, "\n\n".join([heading, *(section(each, results)
                                                         for each in experiments)]),
                 results, [name for each in experiments for name in list(each.runs)[:-1]])
