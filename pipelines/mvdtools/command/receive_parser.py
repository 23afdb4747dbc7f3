"""The command line of pipelines/receive."""

from argparse import ArgumentParser
from pathlib import Path

from . import values
from .arguments import (CODECS, STREAMS, TIME_CODES, add_network_options, add_report_options,
                        add_service_options, add_set_option, new_parser)

SHOWS = ("side-by-side", "top-bottom", "anaglyph", "left", "right", "depth", *"01234567")


def receive_parser() -> ArgumentParser:
    parser = new_parser(
        "Restores the views at full size, side by side. Ctrl-C finishes the output file.\n"
        "In the window, drag or use the arrow keys to look around; Home goes back.",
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
        "--show", choices=SHOWS, metavar="HOW",
        help="what the window shows: side-by-side, top-bottom, anaglyph (red and cyan), left, "
        "right, or a view's number from 0. depth is a view beside its depth in colour, for any "
        "output (default: depth in a window if it was sent, else side-by-side)",
    )
    rendering = parser.add_mutually_exclusive_group()
    rendering.add_argument(
        "--viewpoint", type=values.position, metavar="X",
        help="give one view, rendered from there on the cameras' line; a pair stands at 0 and 1")
    rendering.add_argument(
        "--quilt", type=values.quilt, metavar="COLUMNSxROWS",
        help="give a grid of rendered views for a lenticular display, such as 8x6")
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
