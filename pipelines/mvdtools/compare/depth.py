"""pipelines/compare --depth: one camera's colour and depth, at several bitrates."""

import json
from argparse import Namespace
from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict, astuple, replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..command.errors import Failure
from ..command.scratch import scratch_folder
from ..sources.depth import MILLIMETRES, SEVERAL_VIEWS, Pairing, in_step, is_device, with_map
from ..sources.video import check_recording, open_source
from ..sources.wish import Wish
from .clip import Clip, store_video
from .contenders import Ours
from .depth_quality import STRAY_PERCENT
from .depth_runs import Bench, Score, read_maps
from .live import to_and_fro, to_and_fro_order
from .live_runs import KEY_SECONDS, SECONDS, UNJUDGED_SECONDS, Track
from .progress_bar import ProgressBar
from .report import label_rates, table

USUAL_BITS_A_PIXEL = (0.1, 0.2, 0.4)
LEAST_KBIT = 20
# By bitrate, then by name.
Results = Mapping[int, Mapping[str, Score]]


def load(wish: Wish, options: Namespace) -> Bench:
    name, folder = options.depth[0], scratch_folder()
    if len(options.depth) > 1 or wish.swap or SEVERAL_VIEWS & {*wish.settings}:
        raise Failure("with --depth, compare measures one view and its one map")
    check_recording(options.video, "compare")
    if is_device(name):
        raise Failure("compare reads its depth several times; record it to a file first")
    wish = in_step(wish, [options.video, name])
    source = with_map(open_source(options.video, wish, 0), Pairing(name, options.video), wish,
                      options.depth_scale or MILLIMETRES)
    clip = store_video(source.inputs[0], folder / "once", views=1)
    maps = list(read_maps(source.maps[0]))[:clip.frames]
    if not any(values.any() for values in maps):
        raise Failure(f"'{name}' has no depth that is known")
    # The colour has lost any odd last row or column.
    maps = [values[:clip.height, :clip.width] for values in maps]
    clip = to_and_fro(replace(clip, frames=len(maps)), folder / "colour")
    played = np.memmap(folder / "maps", "<u2", "w+", shape=(clip.frames, *maps[0].shape))
    for at, number in enumerate(to_and_fro_order(len(maps), clip.frames)):
        played[at] = maps[number]
    played.flush()
    return Bench(Track(clip), played, options.codec, options.preset)


def usual_bitrates(clip: Clip) -> list[int]:
    kilopixels = float(clip.width * clip.height * clip.rate / 1000)
    least = USUAL_BITS_A_PIXEL[0]
    lowest = max(float(f"{least * kilopixels:.1g}"), LEAST_KBIT)
    return [round(lowest * bits / least) for bits in USUAL_BITS_A_PIXEL]


def summary(bench: Bench, results: Results) -> str:
    clip, (_, height, width), (near, far) = bench.track.clip, bench.maps.shape, bench.range_mm
    rows = [["Method", "Asked", "kbit/s", "Colour, dB", "Median, %", "95th, %",
             f"Over {STRAY_PERCENT}%, %", "Wrong holes, %"]]
    for kbit, scores in results.items():
        rows += [[name, str(kbit), f"{score.kbits:.0f}",
                  *(f"{value:.2f}" for value in (score.psnr, *astuple(score.errors)))]
                 for name, score in scores.items()]
    return f"""\
A view of {clip.width}x{clip.height} and a map of {width}x{height}, {float(clip.rate):.4g} a second,
played to and fro for {SECONDS} seconds; the first {UNJUDGED_SECONDS} are not judged.
All have preset {bench.preset}, no delay, and a keyframe every {KEY_SECONDS} seconds.

{table(rows)}

Depth errors are in percent of the distance, over the samples that both maps know. Wrong holes are
the samples that changed between known and unknown. The rivals are tuned for PSNR, and their colour
gets the rate at which it comes nearest to mvd's. Inverse and logarithmic depth get the rest of
mvd's rate, and are told this clip's range, {near:.0f} to {far:.0f} mm. PNG loses nothing, whatever
rate that takes."""


def write_plot(path: Path, results: Results) -> None:
    figure = Figure(figsize=(12, 4), layout="constrained")
    labels = {"median": "Median depth error (%)", "p95": "95th percentile (%)",
              "holes": "Wrong holes (%)"}
    for axes, (measure, label) in zip(figure.subplots(1, len(labels)), labels.items()):
        for name in next(iter(results.values())):
            curve = [(each[name].kbits, getattr(each[name].errors, measure))
                     for each in results.values()]
            axes.plot(*zip(*curve), marker="o", ms=3, label=name.replace("$", r"\$"))
        label_rates(axes, label)
    figure.axes[0].legend(fontsize="small")
    figure.savefig(path, dpi=110)


def compare_depth(wish: Wish, ours: list[Ours], options: Namespace) -> None:
    bench, folder = load(wish, options), options.output
    folder.mkdir(parents=True, exist_ok=True)
    rates = options.bitrate or usual_bitrates(bench.track.clip)
    stock = options.codec.replace("h", "x")
    results: dict[int, dict[str, Score]] = {kbit: {} for kbit in rates}
    with closing(ProgressBar(len(rates) * (len(ours) + 1))) as progress:
        for kbit, scores in results.items():
            for each in ours:
                progress.begin(f"{each.name}, {kbit} kbit/s")
                scores[each.name] = bench.ours(each.settings, kbit)
            progress.begin(f"{stock}, {kbit} kbit/s")
            first = scores[ours[0].name]
            colour = bench.colour_like(first)
            scores[f"{stock} + 8-bit inverse"] = bench.with_inverse(colour, first.kbits)
            scores[f"{stock} + 12-bit log H.265"] = bench.with_logarithm(colour, first.kbits)
            scores[f"{stock} + PNG"] = bench.with_png(colour)
    report = summary(bench, results)
    points = {name: [{"bitrate": kbit, **asdict(results[kbit][name])} for kbit in rates]
              for name in results[rates[0]]}
    (folder / "table.md").write_text(report + "\n", encoding="utf-8")
    (folder / "points.json").write_text(json.dumps(points, indent=1) + "\n", encoding="utf-8")
    write_plot(folder / "plot.png", results)
    print(f"{report}\n\nWrote table.md, plot.png and points.json in {folder}")
