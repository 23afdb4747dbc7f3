"""pipelines/compare"""

from argparse import Namespace

from ..command.arguments import depth_settings, wish_of
from ..command.errors import Failure
from ..command.guards import keep_inputs
from ..lines.properties import check_properties
from ..sources.video import ARRANGING, open_recording
from . import papers
from .contenders import PUBLISHED, Ours
from .depth import compare_depth
from .live import compare_live
from .qp import compare_at_qp

OWN_SETTINGS = {"codec", "encoder", "qp", "bitrate", "speed-preset", "key-int-max"}
WRITTEN = ("table.md", "points.json", "plot.png", "crops.png")
USUAL_QPS = [26, 32, 38, 44]
# Enough for the six seconds that are sent, at any usual frame rate.
MOST_LIVE_FRAMES = 360
PARTS = [
    Ours("mvd, rate control alone", {"layout": "full", "packing": "frame", "fusion": "lanczos"}),
    Ours("mvd, with layout", {"fusion": "lanczos"}),
]


def our_contenders(options: Namespace) -> list[Ours]:
    given = depth_settings(options) | dict(options.set)
    common = {name: value for name, value in given.items() if name not in ARRANGING}
    found = [Ours("mvd", common)]
    for pairs in options.also:
        found.append(Ours("mvd " + " ".join(map("=".join, pairs)), common | dict(pairs)))
    for contender in found:
        if taken := OWN_SETTINGS & contender.settings.keys():
            raise Failure(f"{min(taken)} cannot be set, since all runs share one encoder; "
                          "see --codec, --bitrate, --qp and --speed-preset")
        check_properties("mvdenc", contender.settings)
    return found + (PUBLISHED if options.published else []) + (PARTS if options.parts else [])


def main(options: Namespace) -> None:
    keep_inputs([options.video, *options.right, *options.depth],
                [options.output / name for name in WRITTEN])
    at_qp = bool(options.qp or options.published)
    is_row = bool(options.right or options.calibration or options.rectify or options.z_range
                  or (options.published and options.depth))
    if is_row and (not options.published or options.also):
        raise Failure("a row of cameras, with --right, --calibration or --z-range, is for "
                      "--published, and goes without --also")
    if options.depth and not is_row and (at_qp or options.parts or options.newer_codecs):
        raise Failure("--depth goes with none of --qp, --parts and --newer-codecs")
    if at_qp and (options.bitrate or options.parts or options.newer_codecs):
        raise Failure("--qp and --published are at constant QP, and go with none of --bitrate, "
                      "--parts and --newer-codecs")
    if options.broadcast and (at_qp or options.depth):
        raise Failure("--broadcast goes with none of --qp, --published and --depth")
    options.preset = options.preset or ("fast" if at_qp else "veryfast")
    options.frames = options.frames or (papers.FRAMES if is_row else 30 if at_qp else
                                        MOST_LIVE_FRAMES)
    wish = wish_of(options, dict(options.set))
    if not at_qp:
        check_properties("mvdenc", {"speed-preset": options.preset})
    if is_row:
        options.source = options.video
        papers.compare_papers(wish, options)
        return
    if options.depth:
        compare_depth(wish, our_contenders(options), options)
        return
    video = open_recording(options.video, wish, "compare").side_by_side()
    if at_qp:
        options.qp = options.qp or USUAL_QPS
        compare_at_qp(video, our_contenders(options), options)
    else:
        compare_live(video, our_contenders(options), options)
