"""The command lines. They stand apart from the commands so that --help needs no GStreamer."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from fractions import Fraction
from pathlib import Path
from typing import Any, NoReturn

from ..sources.video import Wish
from .errors import Failure
from .secrecy import without_secrets

CODECS = ("h264", "h265")
MOST_QP = 50  # Of x264enc.

# The properties of mvdenc that have an option of their own. --set reaches the others.
ENCODER_OPTIONS = {
    "codec": "h264 or h265",
    "bitrate": "in kbit/s, side data included; the ceiling, on a link that adapts",
    "buffer": "milliseconds that the stream may queue on a link of that bitrate",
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


def positive(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**31 - 1:
        raise ArgumentTypeError(f"'{text}' is not a whole number from 1 to {2**31 - 2}")
    return int(text)


def size(text: str) -> tuple[int, int]:
    width, cross, height = text.partition("x")
    if not cross:
        raise ArgumentTypeError(f"'{text}' is not WIDTHxHEIGHT, such as 1280x480")
    return positive(width), positive(height)


def frame_rate(text: str) -> Fraction:
    try:
        rate = Fraction(text).limit_denominator(1001)
    except (ValueError, ZeroDivisionError):
        rate = Fraction(0)
    if not 0 < rate <= 1000:
        raise ArgumentTypeError(f"'{text}' is no frame rate up to 1000, such as 30 or 30000/1001")
    return rate


def real(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ArgumentTypeError(f"'{text}' is no number")


def steps_a_metre(text: str) -> float:
    """RealSense's library states the reciprocal, and no camera's step is over a metre."""
    if real(text) <= 0:
        raise ArgumentTypeError(f"'{text}' is not above 0, such as 5000 or 0.0001")
    return round(max(real(text), 1 / real(text)), 3)


def intrinsics(text: str) -> list[float]:
    values = [real(word) for word in text.split(",")]
    if len(values) not in (1, 4) or min(values) <= 0:
        raise ArgumentTypeError(f"'{text}' is not FX,FY,CX,CY or FX, in pixels and above 0, such "
                                "as 525,525,319.5,239.5")
    return values


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not name or not equals:
        raise ArgumentTypeError(f"'{text}' is not NAME=VALUE")
    return name, value


def assignments(text: str) -> list[tuple[str, str]]:
    return [assignment(word) for word in text.split() or [text]]


def ladder(text: str, most: int) -> list[int]:
    values = sorted({positive(word.strip()) for word in text.split(",")})
    if len(values) < 2 or values[-1] > most:
        raise ArgumentTypeError(f"'{text}' is not two or more different numbers up to {most}")
    return values


def quantisers(text: str) -> list[int]:
    return ladder(text, MOST_QP)


def bitrates(text: str) -> list[int]:
    return ladder(text, 50000)


class Parser(ArgumentParser):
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
        "--size", type=size, metavar="WxH",
        help="of the source's whole picture: asked of a camera or the test scene; video is scaled",
    )
    parser.add_argument(
        "--fps", type=frame_rate, metavar="RATE",
        help="frames a second: asked of a camera or the test scene; video drops or repeats frames",
    )
    parser.add_argument(
        "--swap-eyes", action="store_true", help="the source has its views the wrong way round"
    )


def wish_of(options: Namespace, settings: dict[str, str]) -> Wish:
    return Wish(options.size, options.frames, options.fps, options.swap_eyes, settings)


def add_set_option(parser: ArgumentParser, element: str) -> None:
    parser.add_argument(
        "--set", type=assignment, action="append", default=[], metavar="NAME=VALUE",
        help=f"any property of {element}; may be repeated",
    )


def add_sender_options(parser: ArgumentParser) -> None:
    add_source_options(parser)
    add_set_option(parser, "mvdenc")
    group = parser.add_argument_group("mvdenc settings")
    for name, meaning in ENCODER_OPTIONS.items():
        group.add_argument(f"--{name}", dest=name, metavar="VALUE", help=meaning)


def encoder_settings(options: Namespace) -> dict[str, str]:
    """The properties of mvdenc that the user gave."""
    given = {name: getattr(options, name) for name in ENCODER_OPTIONS}
    return {name: value for name, value in given.items() if value is not None} | dict(options.set)


def add_depth_options(parser: ArgumentParser, sources: str) -> None:
    group = parser.add_argument_group("depth")
    group.add_argument("--depth", action="append", default=[], metavar="SOURCE", help=sources)
    group.add_argument(
        "--depth-scale", type=steps_a_metre, metavar="N",
        help="steps in a metre (5000 for TUM), or metres in a step (0.0001 for a D405); maps are "
        "rounded to millimetres (default: 1000)",
    )
    group.add_argument(
        "--intrinsics", type=intrinsics, default=[], metavar="FX,FY,CX,CY",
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


def floor_rate(text: str) -> int:
    if not 10 <= positive(text) <= 100000:
        raise ArgumentTypeError(f"'{text}' is not from 10 to 100000")
    return int(text)


def group_size(text: str) -> int:
    if not 2 <= positive(text) <= 255:
        raise ArgumentTypeError(f"'{text}' is not from 2 to 255")
    return int(text)


def secret_key(text: str) -> str:
    if not text.strip():
        raise ArgumentTypeError("it is empty")
    return text.strip()


def add_network_options(parser: ArgumentParser, latency: str) -> Any:
    group = parser.add_argument_group("network")
    group.add_argument("--latency", type=positive, metavar="MS", help=latency)
    group.add_argument(
        "--srtp-key", type=secret_key, metavar="KEY",
        help="RTP: encrypt, with the same 30 bytes in base64 at both ends; or set MVD_SRTP_KEY",
    )
    repair = group.add_mutually_exclusive_group()
    repair.add_argument("--retransmit", action="store_true",
                        help="RTP: changes nothing, since lost packets are always sent again")
    repair.add_argument(
        "--fec", type=group_size, default=0, metavar="N",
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


def port(text: str) -> int:
    if positive(text) > 65535:
        raise ArgumentTypeError(f"'{text}' is not a port from 1 to 65535")
    return int(text)


def stun_server(text: str) -> str:
    found = re.fullmatch(r"(?:stun:(?://)?)?([\w.-]+|\[[0-9a-f:]+\])(:\d+)?", text, re.IGNORECASE)
    if text and not found:
        raise ArgumentTypeError(f"'{text}' is not HOST:PORT")
    return f"stun://{found[1]}{found[2] or ':3478'}" if found else ""


def turn_server(text: str) -> str:
    if text and not re.fullmatch(r"turns?://[^\s:@/]+:[^\s@/]+@[^\s@/<>,]+", text):
        raise ArgumentTypeError(
            "it must be turn://USER:PASSWORD@HOST:PORT, with %XX for any @ or /")
    return text


def add_page_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the page, and WHIP")
    token = group.add_mutually_exclusive_group()
    token.add_argument("--token", metavar="TEXT", help="that viewers need; or set MVD_WEB_TOKEN "
                       "(default: a random one, but none on loopback); WHIP: the bearer token")
    token.add_argument("--no-token", action="store_true", help="let in anyone who can connect")
    group.add_argument("--viewers", type=positive, default=8, metavar="N",
                       help="the most at once (default: %(default)s)")
    group.add_argument("--tls-cert", type=Path, metavar="PEM",
                       help="your certificate (default: a self-signed one, made once); "
                       "WHIP: one to trust")
    group.add_argument("--tls-key", type=Path, metavar="PEM", help="its key, if that is apart")
    group.add_argument("--udp-port", type=port, metavar="PORT",
                       help="the first of its UDP ports, one for each viewer (default: any)")
    group.add_argument("--public-address", metavar="HOST",
                       help="at which viewers reach this machine, through a port mapping")
    group.add_argument("--stun", type=stun_server, default="", metavar="HOST:PORT",
                       help="for a sender behind a NAT")
    group.add_argument("--turn", type=turn_server, default="", metavar="URI",
                       help="a relay, as turn://USER:PASSWORD@HOST:PORT")


def send_parser() -> ArgumentParser:
    parser = new_parser(
        "Codes stereo video and sends or records it. Ctrl-C ends the stream cleanly.",
        f"""\
sources:
  test                a rendered scene
  /dev/videoN         a camera that gives both views in one picture
  FILE, URI or -      video: side by side, top-bottom if it says so, or a track for each eye
  FOLDER or NAME%04d.png  numbered PNG or JPEG pictures, at --fps (default: 30)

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
    parser.add_argument("--frames", type=positive, metavar="N", help="stop after this many")
    parser.add_argument(
        "--right", metavar="SOURCE",
        help="the right view's own source; SOURCE and --size are then of one view",
    )
    parser.add_argument(
        "--calibration", metavar="PATH",
        help="rectify with this file, two joined by a comma, folder or archive",
    )
    parser.add_argument(
        "--rectify", type=assignment, action="append", default=[], metavar="NAME=VALUE",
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
    network.add_argument("--min-bitrate", type=floor_rate, metavar="KBIT",
                         help="the floor (default: 100)")
    network.add_argument("--sound-codec", choices=["aac", "opus"],
                         help="SRT: a relay can pass only opus on to browsers (default: aac)")
    add_page_options(parser)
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
  pipelines/receive scene.mkv colour/%04d.png --depth depth/%04d.png --depth cloud.ply""",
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
        "--idle", type=positive, metavar="SECONDS",
        help="finish once a network stream has begun and then been silent for this long",
    )
    add_set_option(parser, "mvddec")
    add_report_options(parser, "mvddec")
    return parser


def demo_parser() -> ArgumentParser:
    parser = new_parser(
        "Runs a sender and a receiver as two processes, over RTP on loopback, and compares\n"
        "the result with Lanczos upscaling. It needs no display.",
        "Unless told otherwise it uses layout=rows and packing=frame.",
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
        "--frames", type=positive, default=150, metavar="N",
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
With --depth, the rivals are x264 for colour, and PNG or 8-bit inverse depth through x264.

examples:
  pipelines/compare stereo.mkv --bitrate 300,600,1200 --also fusion=learned
  pipelines/compare stereo.mkv --published --also 'layout=rows packing=frame'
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
        "--frames", type=positive, metavar="N",
        help="use at most this many (default: 360, or 30 at constant QP)",
    )
    add_source_options(parser)
    parser.add_argument("--codec", choices=CODECS, default="h264", help="(default: %(default)s)")
    parser.add_argument(
        "--bitrate", type=bitrates, metavar="N,N...",
        help="in kbit/s (default: some that suit the video)",
    )
    parser.add_argument(
        "--parts", action="store_true", help="add mvd without fusion, and without layout too"
    )
    parser.add_argument(
        "--newer-codecs", action="store_true", help="add plain x265, and real-time AV1"
    )
    parser.add_argument(
        "--qp", type=quantisers, metavar="N,N...",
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
        "--also", type=assignments, action="append", default=[], metavar="'NAME=VALUE ...'",
        help="add a curve with these properties of mvdenc; may be repeated",
    )
    return parser


PARSERS = {
    "compare": compare_parser,
    "demo": demo_parser,
    "receive": receive_parser,
    "send": send_parser,
}
