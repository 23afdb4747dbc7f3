"""The command lines of pipelines/demo and pipelines/compare."""

from argparse import ArgumentParser
from pathlib import Path

from . import values
from .arguments import (CODECS, add_depth_options, add_row_options, add_sender_options,
                        add_set_option, add_source_options, new_parser)


def demo_parser() -> ArgumentParser:
    parser = new_parser(
        "Runs a sender and a receiver as two processes, over RTP on loopback, and compares\n"
        "the result with a plain pipeline. It needs no display.",
        "That is both views into x264enc or x265enc, at veryfast and with the same bitrate or QP.",
    )
    parser.add_argument(
        "video", metavar="VIDEO", nargs="?", default="test",
        help="stereo video (default: a rendered scene)",
    )
    parser.add_argument(
        "--output", type=Path, default=Path("demo-output"), metavar="FOLDER",
        help="for the restored video and the picture (default: %(default)s)",
    )
    parser.add_argument(
        "--frames", type=values.positive, default=150, metavar="N",
        help="use at most this many (default: %(default)s)",
    )
    parser.add_argument(
        "--sweep", action="store_true",
        help="instead, write a video whose viewpoint swings between the two cameras",
    )
    add_sender_options(parser)
    return parser


def compare_parser() -> ArgumentParser:
    parser = new_parser(
        "Sends a video through mvdenc and stock pipelines, at several bitrates, and writes\n"
        "a table of bits and CPU time, a plot and crops. It needs no display, and some minutes.",
        """\
The rivals are the plain pipeline that people type, and an expert's best of eight: four sizes,
each in one picture or with the views taking turns. With --qp or --published, every run has the
same stock encoder at constant QP instead, so that only layout and fusion differ.
With --depth, the rivals are x264 for colour, and for depth PNG, 8-bit inverse through x264,
and 12-bit logarithmic H.265.
With --published and a row of cameras, given as to send, it runs each paper's own experiment.

examples:
  pipelines/compare stereo.mkv --bitrate 300,600,1200 --also fusion=learned
  pipelines/compare stereo.mkv --published --also 'layout=rows packing=frame'
  pipelines/compare 3.yuv --right 5.yuv --depth d3.yuv --depth d5.yuv --size 1024x768 \\
      --calibration cameras.txt --rectify cameras=3,5 --z-range 448.25,11206.28 --published
  pipelines/compare row.mkv --set input-views=5
  pipelines/compare colour/ --depth depth/ --bitrate 1000,2000""",
    )
    parser.add_argument(
        "video", metavar="VIDEO", help="stereo video, or 'test' for a rendered scene"
    )
    parser.add_argument(
        "--output", type=Path, default=Path("compare-output"), metavar="FOLDER",
        help="(default: %(default)s)",
    )
    parser.add_argument(
        "--frames", type=values.positive, metavar="N",
        help="use at most this many (default: 360; 30 at constant QP; 80 for a row)",
    )
    add_source_options(parser)
    parser.add_argument("--codec", choices=CODECS, default="h264", help="(default: %(default)s)")
    parser.add_argument(
        "--bitrate", type=values.bitrates, metavar="N,N...",
        help="in kbit/s (default: some that suit the video)",
    )
    parser.add_argument(
        "--parts", action="store_true", help="add mvd without fusion, and without layout too"
    )
    parser.add_argument(
        "--broadcast", action="store_true",
        help="let every encoder but AV1 wait for a second, and queue for two",
    )
    parser.add_argument(
        "--newer-codecs", action="store_true", help="add plain x265, and real-time AV1"
    )
    parser.add_argument(
        "--qp", type=values.quantisers, metavar="N,N...",
        help="constant quantisers, in place of bitrates (with --published: 26,32,38,44)",
    )
    parser.add_argument(
        "--speed-preset", dest="preset",
        help="of mvdenc (default: veryfast), or of every run at constant QP (default: fast)",
    )
    parser.add_argument(
        "--published", action="store_true", help="add the published methods and their baselines"
    )
    add_row_options(parser)
    add_depth_options(parser, "a 16-bit video, numbered PNGs or a .yuv; VIDEO is then one view")
    add_set_option(parser, "mvdenc")
    parser.add_argument(
        "--also", type=values.assignments, action="append", default=[], metavar="'NAME=VALUE ...'",
        help="add a curve with these properties of mvdenc; may be repeated",
    )
    return parser
