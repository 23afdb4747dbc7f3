"""Each transport gives a second process the bytes that decoding the sender's recording gives."""

import re
import socket
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from links import (
    NO_KEYFRAMES, SMALL, bound, free_port, has_frames, is_bound, place_of, received,
    recorded,
)
from path import BadPath
from support import (
    CODECS, bounded, command, finish, interrupt, line_of, listening, port_of, probe, run, started,
    wait_until,
)

SEND, RECEIVE = command("send"), command("receive")
ENDLESS = "--frames=3000"


def test_several_receivers_one_by_sdp_file_and_one_by_the_printed_line():
    first, third = (f"rtp://127.0.0.1:{free_port()}" for _ in range(2))
    options = ["--codec=h265", "--frames=45", *SMALL]
    run(SEND, "test", first, "--sdp", "link.sdp", "--print", *options)
    assert b"a=rtpmap:96 H265/90000\r\n" in Path("link.sdp").read_bytes()
    Path("link.sdp").write_text(Path("link.sdp").read_text(), encoding="utf-16")
    line = run(RECEIVE, third, "c.yuv", "--codec=h265", "--print").stdout
    with (
        bounded("receive", "link.sdp", "a.yuv", "--idle=3") as a,
        listening("b.yuv", "--codec=h265", "--idle=3") as (b, second),
        started("sh", "-c", f"exec {line}") as c,
    ):
        port_of(a)
        wait_until(lambda: is_bound(int(third.rsplit(":")[-1]), "udp"))
        report = run(SEND, "test", first, second, third, "sent.h265", *options).stderr
        reports = [report, finish(a).stderr, finish(b).stderr]
        interrupt(c)
    assert received("a.yuv") == received("b.yuv") == received("c.yuv") == recorded("h265")
    assert re.search(r"^\d+ frames, [\d.]+ a second, \d+ kbit/s", reports[1], re.M)
    assert all("45 frames in all" in report for report in reports)


def test_a_stall_at_the_start_leaves_every_frame_with_a_time():
    with listening("got.mp4", "--idle=3") as (receiver, address):
        with BadPath(address, lambda count, _: count == 1 and time.sleep(0.5)) as path:
            run(SEND, "test", path.address, "--frames=30", *SMALL)
            finish(receiver)
    assert int(probe("got.mp4")[0]["nb_read_frames"]) == 30


def test_a_receiver_follows_a_sender_that_restarts():
    with listening("got.yuv") as (receiver, address):
        run(SEND, "test", address, "--frames=10", *SMALL, "--fusion=lanczos")
        run(SEND, "test", address, "sent.h264", "--frames=20", *SMALL)
        wait_until(lambda: has_frames("got.yuv", 28))
        interrupt(receiver)
    assert received("got.yuv")[-15:] == recorded()[-15:]


@pytest.mark.parametrize("options", [[], ["--fec=5"]], ids=["new source", "same source"])
def test_a_receiver_finds_out_each_senders_codec(options):
    with listening("got.yuv") as (receiver, address):
        for codec in ("h265", "h264"):
            run(SEND, "test", address, f"sent.{codec}", "--codec", codec, "--frames=20", *SMALL,
                *options)
        wait_until(lambda: has_frames("got.yuv", 38))
        interrupt(receiver)
    assert received("got.yuv")[:19] == recorded("h265")[:19]
    assert received("got.yuv")[-15:] == recorded("h264")[-15:]


def test_a_receiver_leaves_the_ports_of_its_neighbour_free():
    port = free_port()
    with bounded("receive", f"rtp://127.0.0.1:{port}", "a.yuv", "--idle=1") as a:
        port_of(a)
        with bounded("receive", f"rtp://127.0.0.1:{port + 2}", "b.yuv", "--idle=1") as b:
            port_of(b)
            run(SEND, "test", *(f"rtp://127.0.0.1:{port + k}" for k in (0, 2)), "sent.h264",
                "--frames=10", "--sound=test", *SMALL)
            finish(a), finish(b)
    assert received("a.yuv") == received("b.yuv") == recorded()


def test_the_sdp_file_of_another_program_is_followed():
    """Its payload type is not ours."""
    run(SEND, "test", "sent.mp4", "sent.h264", "--frames=20", *SMALL)
    port = free_port()
    ffmpeg = ["ffmpeg", "-v", "error", "-re", "-i", "sent.mp4", "-c", "copy",
              "-payload_type", "101", "-f", "rtp"]
    target = f"rtp://127.0.0.1:{port}?localaddr=127.0.0.1"
    run(*ffmpeg, "-frames:v", "1", "-sdp_file", "link.sdp", target)
    with bounded("receive", "link.sdp", "got.yuv", "--idle=2", "--latency=500") as receiver:
        port_of(receiver)
        run(*ffmpeg, target)
        finish(receiver)
    assert received("got.yuv") == recorded()


@pytest.mark.parametrize("options, stated", [
    (["--qp=24"], "profile-level-id=64"), (["--qp=0"], "profile-level-id=f4"),
    (["--codec=h265"], "profile-id=1;tier-flag=0;level-id="),
])
def test_our_sdp_file_states_the_profile(options, stated):
    run(SEND, "test", f"rtp://127.0.0.1:{free_port()}", "sent.ts", "--sdp=link.sdp", "--frames=2",
        "--size=320x120", *options)
    level = probe("sent.ts")[0]["level"]
    assert (f"{stated}{level}" if "tier" in stated else f"{stated}00{level:02x}") in Path(
        "link.sdp").read_text()


def test_ctrl_c_stops_a_receiver_that_got_nothing():
    with listening("null") as (receiver, _):
        receiver.send_signal(2)
        finish(receiver, 130)


@pytest.mark.parametrize("codec", CODECS)
def test_srt_to_a_listening_receiver(codec):
    port = free_port()
    listener = f"srt://127.0.0.1:{port}?mode=listener"
    with bounded("receive", listener, "got.yuv", "--idle=2") as receiver:
        wait_until(lambda: is_bound(port, "udp"))
        run(SEND, "test", f"srt://127.0.0.1:{port}", f"sent.{codec}", "--codec", codec,
            "--frames=20", "--latency=500", *SMALL)
        finish(receiver)
    assert received("got.yuv") == recorded(codec)


def test_an_srt_listener_keeps_each_senders_last_frame():
    port = free_port()
    with bounded("receive", f"srt://127.0.0.1:{port}?mode=listener", "got.yuv") as receiver:
        for _ in range(2):
            wait_until(lambda: is_bound(port, "udp"))
            run(SEND, "test", f"srt://127.0.0.1:{port}", "sent.h264", "--frames=40",
                "--latency=500", *SMALL)
            line_of(receiver, "The sender has ended")
        interrupt(receiver)
    assert received("got.yuv") == 2 * recorded()


def test_a_listener_needs_no_host():
    address = "srt://:7001?mode=listener"
    for words in ([SEND, "test", address], [RECEIVE, address, "null"]):
        assert address in run(*words, "--print").stdout


def clients_come_and_go(sender, address, codec):
    """The first client sees two others arrive, one after the other."""
    options = ["--latency=500", "--idle=3"]
    with ExitStack() as stack:
        def client(name):
            process = stack.enter_context(bounded("receive", address, name, *options))
            wait_until(lambda: has_frames(name, 10) or process.poll() is not None)
            return process

        staying = client("a.yuv")
        interrupt(client("b.yuv"))
        late = client("c.yuv")
        interrupt(sender)
        finish(staying)
        finish(late)
    whole = recorded(codec)
    # The end of a connection may cut its last picture short.
    a, b, c = (received(f"{name}.yuv")[:-1] for name in "abc")
    assert place_of(a, whole) < place_of(b, whole) < place_of(c, whole)
    assert c[0] in a


def test_srt_callers_come_and_go():
    address = f"srt://127.0.0.1:{free_port()}"
    with bounded("send", "test", f"{address}?mode=listener", "sent.h264", ENDLESS, NO_KEYFRAMES,
                 *SMALL) as sender:
        line_of(sender, r"\d+ frames")
        clients_come_and_go(sender, address, "h264")


@pytest.mark.parametrize("codec", CODECS)
def test_rtsp_clients_come_and_go(codec):
    with bounded("send", "test", "rtsp://127.0.0.1:0/rig", f"sent.{codec}", "--codec", codec,
                 ENDLESS, NO_KEYFRAMES, *SMALL) as sender:
        clients_come_and_go(sender, f"rtsp://127.0.0.1:{port_of(sender)}/rig", codec)


@pytest.mark.parametrize("suffix", ["mkv", "mp4", "ts"])
def test_ctrl_c_leaves_a_file_with_every_frame(suffix):
    with bounded("send", "test", f"sent.{suffix}", "sent.h264", "--frames=99999", *SMALL) as sender:
        line_of(sender, r"\d+ frames")
        interrupt(sender)
    run(RECEIVE, Path(f"sent.{suffix}").absolute().as_uri(), "got.yuv")
    assert received("got.yuv") == recorded()


def test_ctrl_c_stops_the_reading_of_a_file():
    run("ffmpeg", "-f", "lavfi", "-i", "testsrc=s=320x120:d=300:r=2", "-preset", "ultrafast",
        "long.mp4")
    with bounded("send", "long.mp4", f"rtp://127.0.0.1:{free_port()}", "sent.mkv") as sender:
        line_of(sender, r"\d+ frames")
        assert 0 < int(re.search(r"(\d+) frames in all", interrupt(sender).stderr)[1]) < 600


def test_a_port_in_use_is_named():
    with bound(0) as udp, bound(0, socket.SOCK_STREAM) as tcp:
        tcp.listen()
        udp_port, tcp_port = udp.getsockname()[1], tcp.getsockname()[1]
        for words in ([RECEIVE, f"rtp://127.0.0.1:{udp_port}", "null"],
                      [SEND, "test", f"rtsp://127.0.0.1:{tcp_port}/rig"]):
            assert "in use" in run(*words, status=1).stderr


@pytest.mark.parametrize("words, cause", [
    ([SEND, "test", "rtmp://127.0.0.1/live/rig", "--codec=h265", "--print"], "h264 only"),
    ([SEND, "test", "out.mkv", "--sdp=link.sdp"], "rtp://"),
    ([RECEIVE, "sound.sdp", "null"], "m=video"),
    ([RECEIVE, "srt://127.0.0.1", "null"], "port"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_mistakes_are_named(words, cause):
    Path("sound.sdp").write_text("v=0\nc=IN IP4 127.0.0.1\nm=audio 5004 RTP/AVP 0\n")
    assert cause in run(*words, status=1).stderr
