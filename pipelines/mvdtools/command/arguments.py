"""Options that several commands have. Like the parsers, they need no GStreamer, nor does --help."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from pathlib import Path
from typing import Any, NoReturn

from ..sources.wish import Wish
from . import values
from .errors import Failure
from .option_file import add_config_option
from .secrecy import without_secrets

CODECS = ("h264", "h265")

# The properties of mvdenc that have an option of their own. --set reaches the others.
ENCODER_OPTIONS = {
    "codec": "h264 or h265",
    "encoder": "an encoder element in place of x264, such as v4l2h264enc or vah264enc",
    "bitrate": "in kbit/s, side data included; the ceiling, on a link that adapts",
    "buffer": "milliseconds that the stream may queue on a link of that bitrate",
    "look-ahead": "milliseconds for which frames may wait, to save bits; 1000 if all destinations "
                  "are files or RTMP, and else 0",
    "qp": "a constant quantiser, in place of a bitrate",
    "speed-preset": "the encoder's effort, such as ultrafast or medium",
    "key-int-max": "the most frames between keyframes",
    "encodes": "the most at once, for links of unlike rates; from 2, recordings keep the ceiling",
    "layout": "which samples are sent, such as rows or full",
    "packing": "how the views share the coded pictures, such as frame",
    "compatible": "true keeps to what stock players show rightly, as for RTMP, MP4 and Matroska",
    "fusion": "how the receiver restores the views, such as wiener, paper or lanczos",
    "eta-mode": "when weights are fitted: adaptive, every-frame, first-frame or fixed",
    "prefilter": "from 0 (plain decimation) to 1 (Lanczos)",
    "projection": "vr180 where each view is half a sphere; a file that says so needs none",
}

DEPTH_OPTIONS = {
    "depth-balance": "moves bits to colour, at -1, or to depth, at 1",
    "depth-error": "the largest error of a distance, in percent, whatever bits that takes",
}
INTRINSICS = ("focal-length", "focal-length-y", "centre-x", "centre-y")

STREAMS = """\
  FILE                .ts, .flv, a raw .h264 or .h265; or .mkv, .mp4, .mov
  -                   standard {}
  srt://HOST:PORT     SRT, calling; srt://:PORT?mode=listener waits for callers
  rtmp://HOST/APP/KEY a relay (H.264 only)"""
TIME_CODES = "A file's name may hold the time, as in rig-%Y%m%d-%H%M%S.mkv."


class Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        # argparse would take a list such as -1,0,1 for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        super().error(without_secrets(message))


def new_parser(description: str, epilog: str) -> ArgumentParser:
    parser = Parser(description=description, epilog=epilog,
                    formatter_class=RawDescriptionHelpFormatter)
    version = (Path(__file__).parent.parent / "version.txt").read_text().strip()
    parser.add_argument("--version", action="version", version=f"mvd {version}")
    return parser


def add_source_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--size", type=values.size, metavar="WxH",
        help="of the source's whole picture: asked of a camera or the test scene; video is scaled",
    )
    parser.add_argument(
        "--fps", type=values.frame_rate, metavar="RATE",
        help="frames a second: asked of a camera or the test scene; video drops or repeats frames",
    )
    parser.add_argument(
        "--swap-eyes", action="store_true", help="the source has its views the wrong way round"
    )


def wish_of(options: Namespace, settings: dict[str, str]) -> Wish:
    return Wish(options.size, options.frames, options.fps, options.swap_eyes, settings)


def add_set_option(parser: ArgumentParser, element: str) -> None:
    parser.add_argument(
        "--set", type=values.assignment, action="append", default=[], metavar="NAME=VALUE",
        help=f"any property of {element}; may be repeated",
    )


def add_sender_options(parser: ArgumentParser) -> None:
    add_source_options(parser)
    add_set_option(parser, "mvdenc")
    group = parser.add_argument_group("mvdenc settings")
    for name, meaning in ENCODER_OPTIONS.items():
        group.add_argument(f"--{name}", dest=name, metavar="VALUE", help=meaning,
                           type=values.chain_of_elements if name == "encoder" else str)


def encoder_settings(options: Namespace) -> dict[str, str]:
    """The properties of mvdenc that the user gave."""
    given = {name: getattr(options, name) for name in ENCODER_OPTIONS}
    return {name: value for name, value in given.items() if value is not None} | dict(options.set)


def add_row_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("cameras")
    group.add_argument(
        "--right", metavar="SOURCE", action="append", default=[],
        help="the next camera to the right, up to seven times; each source, and --size, is then "
        "of one view")
    group.add_argument(
        "--positions", type=values.positions, metavar="X,X...",
        help="where the cameras stand, in baselines (default: by --calibration, or 0,1,2...)")
    group.add_argument(
        "--calibration", metavar="PATH",
        help="rectify with this file, two joined by a comma, folder or archive")
    group.add_argument(
        "--rectify", type=values.assignment, action="append", default=[], metavar="NAME=VALUE",
        help="any other property of mvdrectify, such as cameras=1,3,5; may be repeated")


def add_depth_options(parser: ArgumentParser, sources: str) -> None:
    group = parser.add_argument_group("depth")
    group.add_argument("--depth", action="append", default=[], metavar="SOURCE", help=sources)
    group.add_argument(
        "--depth-scale", type=values.steps_a_metre, metavar="N",
        help="steps in a metre (5000 for TUM), or metres in a step (0.0001 for a D405); maps are "
        "rounded to millimetres (default: 1000)",
    )
    group.add_argument(
        "--intrinsics", type=values.intrinsics, default=[], metavar="FX,FY,CX,CY",
        help="of the colour camera, in pixels of a view as it is sent; FX alone will do",
    )
    group.add_argument("--baseline", metavar="MM", help="between positions 0 and 1")
    group.add_argument(
        "--z-range", type=values.z_range, metavar="NEAR,FAR",
        help="the maps are MPEG's: .yuv files of 8 bits between these planes, in the unit of the "
        "camera file")
    for name, meaning in DEPTH_OPTIONS.items():
        group.add_argument(f"--{name}", dest=name, metavar="VALUE", help=meaning)


def depth_settings(options: Namespace) -> dict[str, str]:
    """The properties of mvdenc that the options for a row and for depth stand for."""
    given = {name: value for name in (*DEPTH_OPTIONS, "baseline", "positions")
             if (value := getattr(options, name)) is not None}
    if not options.depth and (options.depth_scale or given.keys() & DEPTH_OPTIONS):
        raise Failure("--depth-scale, --depth-balance and --depth-error need --depth")
    if options.z_range and (not options.depth or options.depth_scale):
        raise Failure("--z-range needs --depth, and goes without --depth-scale")
    units = {"depth-format": "millimetres"} if options.depth else {}
    if options.z_range:
        unit = dict(options.rectify).get("unit", "1")
        try:
            near, far = (str(plane * (values.real(unit) or 1)) for plane in options.z_range)
        except ArgumentTypeError as error:
            raise Failure(f"--rectify unit: {error}") from None
        units = {"depth-format": "mpeg", "z-near": near, "z-far": far}
    return units | dict(zip(INTRINSICS, map(str, options.intrinsics))) | given


def add_report_options(parser: ArgumentParser, element: str) -> None:
    parser.add_argument(
        "--print", action="store_true", help="print the equivalent gst-launch line, and stop"
    )
    parser.add_argument(
        "--stats", action="store_true", help=f"at the end, print the stats of {element} as JSON"
    )
    parser.add_argument("--quiet", action="store_true", help="do not show frame count and rate")


def add_network_options(parser: ArgumentParser, latency: str) -> Any:
    group = parser.add_argument_group("network")
    group.add_argument("--latency", type=values.positive, metavar="MS", help=latency)
    group.add_argument(
        "--srtp-key", type=values.secret_key, metavar="KEY",
        help="RTP: encrypt, with the same 30 bytes in base64 at both ends; or set MVD_SRTP_KEY",
    )
    repair = group.add_mutually_exclusive_group()
    repair.add_argument("--retransmit", action="store_true",
                        help="RTP: changes nothing, since lost packets are always sent again")
    repair.add_argument(
        "--fec", type=values.group_size, default=0, metavar="N",
        help="RTP with no way back: one parity packet for every N; give it at both ends",
    )
    return group


def is_page(destination: str) -> bool:
    return destination.lower().startswith(("http://", "https://"))


def is_whip(destination: str) -> bool:
    return destination.lower().startswith(("whip://", "whips://"))


def is_whep(source: str) -> bool:
    return bool(re.match(r"(?i)wheps?://|https?://[^?]*/whep(\?|$)", source))


def is_rtp(address: str) -> bool:
    return address.lower().startswith("rtp://")


def add_service_options(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group("running for long")
    add_config_option(group)
    group.add_argument("--segment", type=values.segment_length, metavar="SECONDS",
                       help="cut each recording into files of this length")
    return group
