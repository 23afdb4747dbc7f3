"""The command lines. They stand apart from the commands so that --help needs no GStreamer."""

import re
from argparse import (Action, ArgumentParser, BooleanOptionalAction, Namespace,
                      RawDescriptionHelpFormatter)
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

SHOWS = ("side-by-side", "top-bottom", "anaglyph", "left", "right", "depth")

STREAMS = """\
  FILE                .ts, .flv, a raw .h264 or .h265; or .mkv, .mp4, .mov
  -                   standard {}
  srt://HOST:PORT     SRT, calling; srt://:PORT?mode=listener waits for callers
  rtmp://HOST/APP/KEY a relay (H.264 only)"""
TIME_CODES = "A file's name may hold the time, as in rig-%Y%m%d-%H%M%S.mkv."


class Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(without_secrets(message))


class OneRight(Action):
    def __call__(self, parser: ArgumentParser, options: Namespace,
                 source: object, option_string: str | None = None) -> None:
        if options.right is not None:
            parser.error("--right takes one camera; for a row of them, use mvdenc's view pads")
        options.right = source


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
    group.add_argument("--baseline", metavar="MM", help="between the cameras of two views")
    for name, meaning in DEPTH_OPTIONS.items():
        group.add_argument(f"--{name}", dest=name, metavar="VALUE", help=meaning)


def depth_settings(options: Namespace) -> dict[str, str]:
    """The properties of mvdenc that the options of `add_depth_options` stand for."""
    given = {name: value for name in (*DEPTH_OPTIONS, "baseline")
             if (value := getattr(options, name)) is not None}
    if not options.depth and (options.depth_scale or given.keys() & DEPTH_OPTIONS):
        raise Failure("--depth-scale, --depth-balance and --depth-error need --depth")
    units = {"depth-format": "millimetres"} if options.depth else {}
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


def add_page_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the page, and WHIP")
    token = group.add_mutually_exclusive_group()
    token.add_argument("--token", metavar="TEXT", help="that viewers need; or set MVD_WEB_TOKEN "
                       "(default: a random one, but none on loopback); WHIP: the bearer token")
    token.add_argument("--no-token", action="store_true", help="let in anyone who can connect")
    group.add_argument("--viewers", type=values.positive, default=8, metavar="N",
                       help="the most at once (default: %(default)s)")
    group.add_argument("--tls-cert", type=Path, metavar="PEM",
                       help="your certificate (default: a self-signed one, made once); "
                       "WHIP: one to trust")
    group.add_argument("--tls-key", type=Path, metavar="PEM", help="its key, if that is apart")
    group.add_argument("--udp-port", type=values.port, metavar="PORT",
                       help="the first of its UDP ports, one for each viewer (default: any)")
    group.add_argument("--public-address", metavar="HOST",
                       help="at which viewers reach this machine, through a port mapping")
    group.add_argument("--stun", type=values.stun_server, default="", metavar="HOST:PORT",
                       help="for a sender behind a NAT")
    group.add_argument("--turn", type=values.turn_server, default="", metavar="URI",
                       help="a relay, as turn://USER:PASSWORD@HOST:PORT")


def add_service_options(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group("running for long")
    add_config_option(group)
    group.add_argument("--segment", type=values.segment_length, metavar="SECONDS",
                       help="cut each recording into files of this length")
    return group


def add_senders_service_options(parser: ArgumentParser) -> None:
    group = add_service_options(parser)
    group.add_argument(
        "--live", action=BooleanOptionalAction,
        help="a pipe or an address is a camera's, whose backlog is dropped; or a recording, which "
        "loses no frame and has an end (default: as it turns out)")
    group.add_argument("--retry", type=values.seconds, metavar="SECONDS",
                       help="give up a camera or microphone that is lost for so long, with "
                       "status 1 (default: never)")
    group.add_argument("--loop", action="store_true", help="a file starts again at its end")
    group.add_argument("--wait", action="store_true",
                       help="a file waits for the first viewer of the page or the RTSP server")
    group.add_argument("--metrics", metavar="[HOST:]PORT",
                       help="serve /metrics and /health there, with no token (default HOST: "
                       "127.0.0.1); the page always has them, behind its token")


def send_parser() -> ArgumentParser:
    parser = new_parser(
        "Codes stereo video and sends or records it. Ctrl-C ends the stream cleanly.",
        f"""\
sources:
  test                a rendered scene
  /dev/videoN         a camera that gives both views in one picture
  FILE or -           video: side by side, top-bottom if it says so, or a track for each eye;
                      spatial video, one of mvd's own recordings, or raw .yuv with --size
  rtsp:// http:// srt:// udp:// tcp://  a camera on the network
  FOLDER or NAME%04d.png  numbered PNG or JPEG pictures, at --fps (default: 30); names that
                      are times of capture give the order, the rate and the pairs

destinations:
  https://HOST:PORT   serve a page for browsers and headsets, and WHEP at /whep; or http://
  whip://HOST:PORT/PATH  publish to a WebRTC server; whips:// is the same over https
  rtp://HOST:PORT     RTP to a receiver, with RTCP on the next port
  rtsp://HOST:PORT/PATH  serve RTSP on this machine's address HOST; for a password,
                      rtsp://USER:PASSWORD@HOST... or the variable MVD_RTSP_PASSWORD
{STREAMS.format("output, as MPEG-TS")}
{TIME_CODES}

examples:
  pipelines/send /dev/video0 https://0.0.0.0:8443
  pipelines/send test rtp://127.0.0.1:5004 --bitrate 1500
  pipelines/send colour/ scene.mkv --depth depth/ --intrinsics 525,525,319.5,239.5""",
    )
    parser.add_argument("source", metavar="SOURCE")
    parser.add_argument(
        "destinations", metavar="DESTINATION", nargs="+", help="each gets the same stream"
    )
    parser.add_argument("--frames", type=values.positive, metavar="N", help="stop after this many")
    parser.add_argument(
        "--right", metavar="SOURCE", action=OneRight,
        help="the right view's own source; SOURCE and --size are then of one view",
    )
    parser.add_argument(
        "--panel", action="append", default=[], metavar="SOURCE",
        help="another camera, of any size, which is shown beside the views; up to four times",
    )
    parser.add_argument(
        "--calibration", metavar="PATH",
        help="rectify with this file, two joined by a comma, folder or archive",
    )
    parser.add_argument(
        "--rectify", type=values.assignment, action="append", default=[], metavar="NAME=VALUE",
        help="any other property of mvdrectify; may be repeated",
    )
    parser.add_argument(
        "--sdp", type=Path, metavar="FILE", help="describe the first RTP destination in this file"
    )
    parser.add_argument(
        "--sound", metavar="FROM",
        help="in place of the source's own: none, a file, default (the system's microphone), "
        "part of a microphone's name, ALSA's hw:N or alsa:NAME, or test",
    )
    parser.add_argument(
        "--overwrite", "--force", action="store_true",
        help="replace a file; else an mvd stream is moved aside, and any other is refused",
    )
    network = add_network_options(parser, "SRT: how long to wait for a late packet (default: 125)")
    network.add_argument("--no-adapt", action="store_true",
                         help="keep to --bitrate, which is otherwise the ceiling")
    network.add_argument("--min-bitrate", type=values.floor_rate, metavar="KBIT",
                         help="the floor (default: 100)")
    network.add_argument("--sound-codec", choices=["aac", "opus"],
                         help="SRT: a relay can pass only opus on to browsers (default: aac)")
    add_page_options(parser)
    add_senders_service_options(parser)
    add_depth_options(
        parser, "maps that line up with the view: a v4l2 device (Z16 or Y16), a 16-bit video or "
        "numbered PNGs. SOURCE is then one view; with --right, a second --depth is the right one's")
    add_report_options(parser, "mvdenc")
    add_sender_options(parser)
    return parser


def receive_parser() -> ArgumentParser:
    parser = new_parser(
        "Restores both views at full size, side by side. Ctrl-C finishes the output file.",
        f"""\
sources:
  rtp://HOST:PORT     RTP; HOST is the address to listen on, and port 0 takes a free port
  FILE.sdp            RTP as that file describes it
  rtsp://HOST:PORT/PATH  an RTSP server; a password is given as to send
  whep://HOST:PORT/PATH  a WebRTC server, or a sender's /whep; wheps:// is the same over https
  http://HOST/PATH    HLS, or a file on a web server
{STREAMS.format("input")}

outputs:
  (none)              a window, and the speakers
  FILE                .y4m or .yuv (I420, exact); .mkv .mp4 .mov .ts .flv (H.264 of high quality)
  NAME%04d.png        numbered pictures
  FILE.ply            as with --depth
  -                   standard output, as .y4m
  rtsp://HOST:PORT/PATH  serve it to any player, as H.264 of high quality
  /dev/videoN         a v4l2 loopback device
  null                nothing, for measurement
{TIME_CODES}

outputs of --depth (where none was sent, it is estimated from two views):
  NAME%04d.png        16-bit maps, counted from 0; a value of 0 is unknown
  FILE.mkv            the same, as FFV1
  NAME%04d.ply        coloured point clouds, in metres: x right, y down, z forward
  FILE.png, FILE.ply  the first instant that has depth

examples:
  pipelines/receive rtp://127.0.0.1:5004 restored.mkv
  pipelines/receive scene.mkv colour/%04d.png --depth depth/%04d.png --depth cloud.ply
  pipelines/receive episode.mkv --view left/%04d.png --view right/%04d.png --times times.csv""",
    )
    parser.add_argument("source", metavar="SOURCE")
    parser.add_argument("output", metavar="OUTPUT", nargs="?")
    parser.add_argument(
        "--codec", choices=CODECS, default="h264",
        help="changes nothing, since the stream itself tells",
    )
    parser.add_argument("--sound", choices=["none"], help="leave the sound out")
    parser.add_argument("--overwrite", action="store_true",
                        help="replace files that are there, rather than move them aside")
    parser.add_argument(
        "--show", choices=SHOWS,
        help="how the window shows a pair; anaglyph is red and cyan. depth is a view beside its "
        "depth in colour, for any output (default: depth in a window if it was sent, else "
        "side-by-side)",
    )
    parser.add_argument(
        "--depth", action="append", default=[], metavar="FILE",
        help="write depth here; may be repeated. A window then opens only with --show",
    )
    parser.add_argument(
        "--view", action="append", default=[], metavar="FILE",
        help="write one view here, as to OUTPUT: the leftmost, and with each repeat the next",
    )
    parser.add_argument("--panel", action="append", default=[], metavar="FILE",
                        help="the same for the other cameras")
    parser.add_argument("--times", metavar="FILE.csv",
                        help="write a row for each frame, with its capture time and its data")
    parser.add_argument("--depth-view", type=int, choices=range(8), default=0, metavar="N",
                        help="whose depth is written and shown (default: 0, the left view's)")
    network = add_network_options(
        parser, "how long to wait for a late packet (default: 100; 200 with --fec, 125 for SRT)")
    network.add_argument(
        "--hold", choices=("auto", "on", "off"), default="auto",
        help="after a loss, freeze until a picture is whole; auto is on for RTP with a way back",
    )
    network.add_argument("--token", metavar="TEXT", help="WHEP: the bearer token")
    network.add_argument("--tls-cert", type=Path, metavar="PEM",
                         help="WHEP: a certificate to trust, such as a sender's self-signed one")
    parser.add_argument(
        "--idle", type=values.positive, metavar="SECONDS",
        help="finish once a network stream has begun and then been silent for this long",
    )
    add_service_options(parser)
    add_set_option(parser, "mvddec")
    add_report_options(parser, "mvddec")
    return parser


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

examples:
  pipelines/compare stereo.mkv --bitrate 300,600,1200 --also fusion=learned
  pipelines/compare stereo.mkv --published --also 'layout=rows packing=frame'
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
        help="use at most this many (default: 360, or 30 at constant QP)",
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
    add_depth_options(parser, "a 16-bit video or numbered PNGs; VIDEO is then one view")
    add_set_option(parser, "mvdenc")
    parser.add_argument(
        "--also", type=values.assignments, action="append", default=[], metavar="'NAME=VALUE ...'",
        help="add a curve with these properties of mvdenc; may be repeated",
    )
    return parser


PARSERS = {
    "compare": compare_parser,
    "demo": demo_parser,
    "receive": receive_parser,
    "send": send_parser,
}
