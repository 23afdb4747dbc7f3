"""mvdrtpsink and mvdrtpsrc, in two processes, over bad links. tests/lib has the policy."""

import base64
import json
import re
import shlex
import signal
import socket
import struct
import subprocess
import time
from pathlib import Path

import pytest

from links import (
    FRAME_BYTES, NO_KEYFRAMES, SMALL, free_port, has_frames, is_bound, received, recorded,
)
from path import BadPath
from support import (
    CODECS, bounded, command, finish, interrupt, launch_error, line_of, listening, probe, run,
    started, wait_until,
)

SEND, RECEIVE = command("send"), command("receive")
KEY = base64.b64encode(bytes(range(30))).decode()
SPS, AGGREGATE = 7, 24
# For tests that count keyframes, and bound no delay. What is coded during a slow start comes at
# once, too soon for any answer to tell on it, so the stream must outlast the start.
UNHURRIED = ["--frames=90", "--fps=12"]
AT_A_RATE = ["--size=640x240", "--bitrate=900"]


def over(path_options, *sending, receiving=()):
    """Gives the path, and the stats of the sender's link and of the receiver's."""
    with listening("got.yuv", "--idle=2", "--stats", *receiving) as (receiver, address):
        with BadPath(address, **path_options) as path:
            sent = run(SEND, "test", path.address, *sending, "--stats")
            got = finish(receiver)
    return path, json.loads(sent.stdout)["links"][0], json.loads(got.stdout)["link"]


def keyframes_in(name):
    return sum("K" in packet["flags"] for packet in probe(name, "packet"))


@pytest.mark.parametrize("codec", CODECS)
def test_lost_packets_are_sent_again_with_no_flag(codec):
    path, sender, receiver = over(
        {"loses_once": (30, 41, 55)}, f"sent.{codec}", "--codec", codec,
        "--frames=75", NO_KEYFRAMES, *SMALL, receiving=["--latency=2000"])
    assert received("got.yuv") == recorded(codec)
    assert min(sender["lost"], receiver["lost"], sender["retransmitted"]) >= len(path.dropped) == 3
    assert keyframes_in(f"sent.{codec}") == 1


@pytest.mark.parametrize("lost", [(1,), (2,), (1, 2, 3)], ids=str)
@pytest.mark.parametrize("codec", CODECS)
def test_the_very_first_packets_are_sent_again_too(codec, lost):
    over({"loses_once": lost}, f"sent.{codec}", "--codec", codec, "--frames=30", NO_KEYFRAMES,
         *SMALL, receiving=["--latency=2000"])
    assert received("got.yuv") == recorded(codec)


def test_losses_on_every_port_and_both_ways_break_no_picture():
    _, sender, _ = over({"loss": 0.1}, "sent.h264", "--frames=120", "--sound=test", NO_KEYFRAMES,
                        *SMALL, receiving=["--latency=1000"])
    got = received("got.yuv")
    assert got == [frame for frame in recorded() if frame in got]
    assert len(got) > 90 and sender["retransmitted"] > 0


def test_a_receiver_goes_on_after_a_pause():
    """It is longer than the five seconds after which an RTP session forgets a sender."""
    with listening("got.yuv") as (receiver, address), bounded("send", "test", address, *SMALL):
        wait_until(lambda: has_frames("got.yuv", 10))
        receiver.send_signal(signal.SIGSTOP)
        time.sleep(6)
        before = Path("got.yuv").stat().st_size // FRAME_BYTES
        receiver.send_signal(signal.SIGCONT)
        wait_until(lambda: has_frames("got.yuv", before + 270) or receiver.poll() is not None)
        assert receiver.poll() is None


@pytest.mark.parametrize("codec, packing", [("h264", "frame"), ("h264", "alternate"),
                                            ("h265", "alternate")])
def test_a_picture_that_cannot_be_had_is_forgotten_and_none_is_shown_broken(codec, packing):
    def loses(*_):
        """The 33rd picture, however often it is sent. Its number in the stream has come round."""
        stamps = list(dict.fromkeys(packet[4:8] for packet in path.video))
        return stamps.index(path.video[-1][4:8]) == 32

    with listening("got.yuv", "--idle=2", "--latency=20", "--stats") as (receiver, address):
        with BadPath(address, loses) as path:
            run(SEND, "test", path.address, f"sent.{codec}", "--codec", codec, "--fps=8",
                f"--frames={44 if packing == 'frame' else 28}", NO_KEYFRAMES, *SMALL,
                f"--packing={packing}")
            stats = json.loads(finish(receiver).stdout)["link"]
    got, whole = received("got.yuv"), recorded(codec)
    assert got == [frame for frame in whole if frame in got] != whole and got[-5:] == whole[-5:]
    assert keyframes_in(f"sent.{codec}") == (1 if codec == "h264" else 2)
    assert stats["forgotten"] == (codec == "h264")


@pytest.mark.parametrize("codec", CODECS)
def test_a_receiver_that_joins_late_asks_for_a_keyframe(codec):
    over({"loses": lambda count, _: count < 20}, f"sent.{codec}", "--codec", codec, *UNHURRIED,
         NO_KEYFRAMES, *SMALL)
    assert received("got.yuv")[-5:] == recorded(codec)[-5:]


def test_a_long_path_gets_fec():
    _, sender, receiver = over({"loses": lambda count, _: count % 25 == 0, "one_way": 0.1},
                               "sent.h264", "--frames=150", *SMALL)
    assert receiver["parity-repairs"] > 0 and sender["round-trip"] >= 200
    got = received("got.yuv")
    assert len(got) > 100 and set(got) <= set(recorded())


def test_the_rate_and_the_layout_follow_the_capacity_down_and_up():
    """The bounds are in recorded frames, which a slow machine does not use up."""
    def areas(frames):
        """Of all that are recorded, once there are that many."""
        def enough():
            time.sleep(0.5)
            words = "ffprobe -v quiet -show_entries frame=width,height sent.h264"
            said = subprocess.run(words.split(), capture_output=True, text=True).stdout
            found[:] = [int(width) * int(height)
                        for width, height in re.findall(r"width=(\d+)\nheight=(\d+)", said)]
            return len(found) >= frames

        found = []
        wait_until(enough)
        return found

    capacity = 3000
    with (
        listening("null") as (_, address),
        BadPath(address, kbit=lambda _: capacity, one_way=0.01) as path,
        bounded("send", "test", path.address, "sent.h264", "--packing=frame", *AT_A_RATE),
    ):
        wide = areas(30)
        capacity = 150
        narrow = areas(len(wide) + 5 * 30)
        small = narrow[len(wide) + 5 * 30 - 1]
        assert small < 0.8 * wide[0]
        wait_until(lambda: 60 < path.recent_kbit() < 200)
        widened = len(areas(0))
        capacity = 3000
        assert small < 0.8 * areas(widened + 8 * 30)[widened + 8 * 30 - 1]
        wait_until(lambda: path.recent_kbit() > 400)


@pytest.mark.parametrize("options, follows", [([], True), (["--no-adapt"], False)])
def test_srt_follows_its_own_statistics(options, follows):
    address = f"srt://127.0.0.1:{free_port()}"
    with bounded("receive", f"{address}?mode=listener",
                 "null"), BadPath(address, kbit=lambda _: 450) as path:
        wait_until(lambda: is_bound(int(address.rsplit(":")[-1]), "udp"))
        run(SEND, "test", path.address, "sent.ts", "--frames=240", *AT_A_RATE, *options)
    packets = probe("sent.ts", "packet")
    late = [
        int(each["size"]) for each in packets
        if float(each["pts_time"]) > float(packets[0]["pts_time"]) + 4
    ]
    assert (sum(late) / 125 / 4 < 450) == follows


def kinds_in(packet):
    """The types of the H.264 units in an RTP packet that has no header extension."""
    rest = packet[12:]
    if rest[0] & 31 != AGGREGATE:
        return [rest[0] & 31]
    kinds, rest = [], rest[1:]
    while rest:
        kinds.append(rest[2] & 31)
        rest = rest[2 + int.from_bytes(rest[:2], "big"):]
    return kinds


@pytest.mark.parametrize("options, is_periodic", [
    ([], False),
    (["--key-int-max=60"], True),
    (["sent.h264"], True),
    (["rtp://127.0.0.1:{}"], True),
], ids=["asking", "interval", "recording", "a silent destination"])
def test_keyframes_come_unasked_only_where_someone_needs_them(options, is_periodic):
    path, _, _ = over({}, *(word.format(free_port()) for word in options), *SMALL,
                      *(["--frames=90"] if is_periodic else UNHURRIED))
    with_headers = {packet[4:8] for packet in path.video if SPS in kinds_in(packet)}
    assert len(with_headers) == 1 + is_periodic


def test_the_defaults_survive_loss_with_no_way_back():
    with listening("null", "--idle=2", "--stats") as (receiver, address):
        with BadPath(address, loss=0.02, has_way_back=False) as path:
            sent = json.loads(run(SEND, "test", path.address, "--frames=300", *AT_A_RATE,
                                  "--stats").stdout)
            got = json.loads(finish(receiver).stdout)
    assert sent["packing"] == "frame"
    assert got["link"]["parity-repairs"] > 0
    # Until the sender knows that nobody answers, a loss costs all up to the next keyframe.
    assert got["instants"] > 300 - 4 * 30


@pytest.mark.parametrize("hold", ["on", "off"])
def test_holding_can_be_chosen_where_there_is_no_way_back(hold):
    run(SEND, "test", "sent.ts", "sent.h264", "--frames=40", "--key-int-max=20", "--look-ahead=0",
        *SMALL)
    with listening("got.yuv", "--idle=2", f"--hold={hold}") as (receiver, address):
        with BadPath(address, lambda count, _: count == 25) as path:
            run(
                "gst-launch-1.0",
                *("filesrc location=sent.ts ! tsdemux ! h264parse ! rtph264pay mtu=600 ! "
                  f"udpsink host=127.0.0.1 port={path.address.rsplit(':')[-1]}").split())
            finish(receiver)
    got, whole = received("got.yuv"), recorded()
    assert (set(got) <= set(whole)) == (hold == "on") and got[-15:] == whole[-15:]


def stock_receiver(port, middle):
    caps = "application/x-rtp,media=video,clock-rate=90000,encoding-name=H264,payload=96"
    return started(
        "gst-launch-1.0", "-e",
        *shlex.split(
            f"udpsrc address=127.0.0.1 port={port} caps={caps} ! {middle} ! rtph264depay "
            "name=d ! mvddec ! "
            "filesink buffer-mode=unbuffered location=got.yuv"))


def test_gstreamers_own_decoder_mends_by_our_fec():
    port = free_port()
    parity = (f"f.sink udpsrc address=127.0.0.1 port={port + 4} caps=application/x-rtp ! f.fec_0 "
              "rtpst2022-1-fecdec name=f ! rtpjitterbuffer latency=1500")
    with stock_receiver(port, parity) as receiver:
        wait_until(lambda: is_bound(port + 4, "udp"))
        with BadPath(f"rtp://127.0.0.1:{port}", loses_once=(20, 31)) as path:
            run(SEND, "test", path.address, "sent.h264", "--fec=4", "--frames=45", *SMALL)
            wait_until(lambda: has_frames("got.yuv", 44))
            interrupt(receiver)
    assert received("got.yuv")[:44] == recorded()[:44]


def test_we_mend_by_gstreamers_own_fec():
    run(SEND, "test", "sent.ts", "sent.h264", "--frames=45", *SMALL)
    with listening("got.yuv", "--idle=2", "--fec=4", "--latency=1500") as (receiver, address):
        with BadPath(address, loses_once=(1, 20, 31)) as path:
            port = int(path.address.rsplit(":")[-1])
            run(
                "gst-launch-1.0",
                *("filesrc location=sent.ts ! tsdemux ! h264parse ! rtph264pay ssrc=0 ! "
                  "rtpst2022-1-fecenc "
                  "name=f columns=4 rows=1 enable-column-fec=false pt=97 ! udpsink "
                  f"host=127.0.0.1 port={port} "
                  f"f.fec_1 ! udpsink host=127.0.0.1 port={port + 4} async=false sync=false"
                  ).split())
            finish(receiver)
    assert received("got.yuv") == recorded()


def test_the_printed_lines_are_the_whole_link():
    port = free_port()
    address = f"rtp://127.0.0.1:{port}"
    line = run(RECEIVE, address, "got.yuv", "--latency=2000", f"--srtp-key={KEY}", "--print").stdout
    assert KEY not in line
    with started("sh", "-c", f"exec {line}", env={"MVD_SRTP_KEY": KEY}) as receiver:
        wait_until(lambda: is_bound(port + 1, "udp"))
        with BadPath(address, loses_once=(30, 50)) as path:
            run(
                "sh", "-c",
                run(SEND, "test", path.address, "sent.h264", "--frames=60", *SMALL, "--print", env={
                    "MVD_SRTP_KEY": KEY
                }).stdout, env={"MVD_SRTP_KEY": KEY})
            wait_until(lambda: has_frames("got.yuv", 60))
            interrupt(receiver)
    assert len(path.dropped) == 2 and received("got.yuv") == recorded()


def test_ctrl_c_ends_a_line_that_no_sender_has_reached():
    port = free_port()
    with started("gst-launch-1.0", "-e", "mvdrtpsrc", f"uri=rtp://127.0.0.1:{port}", "!",
                 "fakesink") as line:
        assert any("New clock" in said for said in line.stdout)
        interrupt(line)


def test_both_ends_show_the_link():
    shown = (r"\d+ frames.* \| link \d+ of \d+ kbit/s, round trip (\d+) ms, loss [\d.]+%, "
             r"\d+ repairs, delay (\d+) ms")
    with listening("null") as (receiver, address), BadPath(address, one_way=0.04) as path:
        with bounded("send", "test", path.address, *AT_A_RATE) as sender:
            for end in (sender, receiver):
                round_trip, delay = map(int, re.match(shown, line_of(end, shown)).groups())
                assert round_trip >= 80 and delay >= 40


@pytest.mark.parametrize("key", [None, base64.b64encode(bytes(30)).decode()],
                         ids=["none", "another"])
def test_srtp_keeps_out_who_lacks_the_key(key):
    with listening("got.yuv", f"--srtp-key={KEY}", "--idle=1") as (receiver, address):
        run(SEND, "test", address, "--frames=40", *SMALL, "--qp=40",
            *[f"--srtp-key={key}"] * bool(key))
        line_of(receiver, "warning: .*not with this key")
        with BadPath(address) as path:
            run(SEND, "test", path.address, "sent.h264", "--frames=10", "--sound=test", *SMALL,
                env={"MVD_SRTP_KEY": base64.b64decode(KEY).hex()})
            finish(receiver)
    assert received("got.yuv") == recorded()
    assert not any(packet[20:50] in Path("sent.h264").read_bytes()
                   for packet in path.video if len(packet) > 60)


def test_a_receiver_with_no_key_says_so_and_lives_on():
    with listening("got.yuv") as (receiver, address):
        run(SEND, "test", address, "--frames=45", *SMALL, f"--srtp-key={KEY}")
        line_of(receiver, "warning: .*give their key")
        run(SEND, "test", address, "sent.h264", "--frames=10", *SMALL)
        wait_until(lambda: has_frames("got.yuv", 10))
        interrupt(receiver)
    assert received("got.yuv")[-10:] == recorded()


def test_ffmpeg_reads_our_srtp():
    port = free_port()
    options = [
        "test", f"rtp://127.0.0.1:{port}", "sent.h264", "--frames=30", f"--srtp-key={KEY}", *SMALL
    ]
    run(SEND, *options, "--sdp=link.sdp", "--print")
    assert KEY not in Path("link.sdp").read_text()
    Path("keyed.sdp").write_text(
        f"{Path('link.sdp').read_text()}a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{KEY}\n")
    with started("ffmpeg", "-nostdin", "-v", "error", "-protocol_whitelist", "file,udp,rtp,srtp",
                 "-localaddr", "127.0.0.1", "-i", "keyed.sdp", "-c", "copy", "-frames:v", "25",
                 "copy.ts") as ffmpeg:
        wait_until(lambda: is_bound(port, "udp") or ffmpeg.poll() is not None)
        run(SEND, *options)
        finish(ffmpeg)
    run(RECEIVE, "copy.ts", "got.yuv")
    assert received("got.yuv") == recorded()[:25]


def test_srtp_can_be_joined_after_its_numbers_have_come_round():
    port = free_port()
    line = (
        "videotestsrc pattern=snow ! "
        "video/x-raw,format=I420,width=320,height=320,framerate=60/1 ! x264enc "
        "speed-preset=ultrafast tune=zerolatency pass=quant quantizer=4 key-int-max=10 ! tee "
        "name=t "
        f"! queue ! mvdrtpsink uri=rtp://127.0.0.1:{port} key={KEY} "
        "t. ! queue ! filesink location=sent.h264")
    with started("gst-launch-1.0", *line.split()):
        wait_until(
            lambda: Path("sent.h264").exists() and Path("sent.h264").stat().st_size > 66000 * 1200)
        with bounded("receive", f"rtp://127.0.0.1:{port}", "null", f"--srtp-key={KEY}") as receiver:
            line_of(receiver, r"[1-9]\d* frames")


@pytest.mark.parametrize("host, is_heeded", [("127.0.0.1", True), ("127.0.0.2", False)])
def test_feedback_is_taken_only_from_the_destinations_address(host, is_heeded):
    with BadPath(f"rtp://127.0.0.1:{free_port()}") as path, socket.socket(
            type=socket.SOCK_DGRAM) as own:
        own.bind((host, 0))
        with bounded("send", "test", path.address, "sent.h264", *UNHURRIED, NO_KEYFRAMES,
                     *SMALL) as sender:
            wait_until(lambda: path.video and path.sender_control)
            own.sendto(
                struct.pack("!BBHI", 0x81, 206, 2, 1) + path.video[0][8:12], path.sender_control)
            finish(sender)
    assert keyframes_in("sent.h264") == 1 + is_heeded


@pytest.mark.parametrize("line, cause", [
    ("mvdrtpsrc ! fakesink", "rtp://127.0.0.1:5004"),
    ("mvdrtpsrc uri=rtp://127.0.0.1:0 key=secret ! fakesink", "30 bytes"),
    ("mvdrtpsrc uri=rtp://127.0.0.1:0 sound-caps=nonsense ! fakesink", "clock-rate"),
    ("mvdtestsrc ! mvdenc ! mvdrtpsink uri=udp://127.0.0.1:9", "rtp://127.0.0.1:5004"),
])
def test_mistakes_are_named(line, cause):
    errors = launch_error(line)
    assert cause in errors and "secret" not in errors
