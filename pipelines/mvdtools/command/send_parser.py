"""The command line of pipelines/send."""

from argparse import ArgumentParser, BooleanOptionalAction
from pathlib import Path

from . import values
from .arguments import (STREAMS, TIME_CODES, add_depth_options, add_network_options,
                        add_report_options, add_row_options, add_sender_options,
                        add_service_options, new_parser)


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
  pipelines/send colour/ scene.mkv --depth depth/ --intrinsics 525,525,319.5,239.5
  pipelines/send left.mkv row.ts --right middle.mkv --right right.mkv --positions 0,1,2.5""",
    )
    parser.add_argument("source", metavar="SOURCE")
    parser.add_argument(
        "destinations", metavar="DESTINATION", nargs="+", help="each gets the same stream"
    )
    parser.add_argument("--frames", type=values.positive, metavar="N", help="stop after this many")
    parser.add_argument(
        "--panel", action="append", default=[], metavar="SOURCE",
        help="another camera, of any size, which is shown beside the views; up to four times",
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
    add_row_options(parser)
    add_depth_options(
        parser, "maps that line up with the view: a v4l2 device (Z16 or Y16), a 16-bit video, "
        "numbered PNGs, or MPEG's .yuv. SOURCE is then one view. With --right, give one for each "
        "view from the left, and 'none' for a view that has none")
    add_report_options(parser, "mvdenc")
    add_sender_options(parser)
    return parser
