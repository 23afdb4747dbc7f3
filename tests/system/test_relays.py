"""Ordinary relays leave the restored bytes unchanged."""

from pathlib import Path

import pytest

from links import SMALL, free_port, has_frames, is_bound, place_of, received, recorded, relay
from support import (
    CODECS, bounded, command, finish, interrupt, line_of, probe, run, started, wait_until,
)

SEND, RECEIVE = command("send"), command("receive")
FFMPEG = ["ffmpeg", "-nostdin", "-v", "error"]


@pytest.fixture
def nginx():
    ports = free_port(), free_port()
    with relay(*ports):
        yield ports


def test_nginx_as_rtmp_and_as_hls(nginx):
    address = f"rtmp://127.0.0.1:{nginx[0]}/live/rig"
    playlist = Path("hls/rig.m3u8")
    with bounded("send", "test", address, "sent.h264", "--frames=3000", "--key-int-max=12",
                 *SMALL) as sender:
        line_of(sender, r"\d+ frames")
        with bounded("receive", address, "rtmp.yuv") as rtmp:
            wait_until(lambda: playlist.exists() and playlist.read_text().count(".ts") >= 3)
            with bounded("receive", f"http://127.0.0.1:{nginx[1]}/{playlist}", "hls.yuv") as hls:
                for receiver, name in ((rtmp, "rtmp.yuv"), (hls, "hls.yuv")):
                    wait_until(lambda: has_frames(name, 45) or receiver.poll() is not None)
                    interrupt(receiver)
        interrupt(sender)
    Path("segments.ts").write_bytes(b"".join(path.read_bytes()
                                             for path in sorted(Path("hls").glob("rig-[012].ts"))))
    run(RECEIVE, "segments.ts", "segments.mkv")
    times = [float(packet["pts_time"]) for packet in probe("segments.mkv", "packet")
             if packet["codec_type"] == "video"]
    assert times == pytest.approx([k / 30 for k in range(len(times))], abs=0.005)
    whole = recorded()
    for name in ("rtmp.yuv", "hls.yuv"):
        assert has_frames(name, 45)
        # A client that leaves may cut its last picture short.
        place_of(received(name)[:-1], whole)


@pytest.mark.parametrize("codec", CODECS)
def test_ffmpeg_copies_between_containers(codec):
    run(SEND, "test", "0.mkv", f"sent.{codec}", "--codec", codec, "--frames=12", "--key-int-max=5",
        *SMALL)
    for source, copy in (("0.mkv", "1.ts"), ("1.ts", "2.mp4"), ("2.mp4", "3.mkv")):
        run(*FFMPEG, "-i", source, "-c", "copy", copy)
    run(RECEIVE, "3.mkv", "got.yuv")
    assert received("got.yuv") == recorded(codec)


def test_ffmpeg_records_rtp_from_the_sdp_file():
    port = free_port()
    options = ["test", f"rtp://127.0.0.1:{port}", "sent.h264", "--frames=30", *SMALL]
    run(SEND, *options, "--sdp=link.sdp", "--print")
    with started(*FFMPEG, "-protocol_whitelist", "file,udp,rtp", "-localaddr", "127.0.0.1", "-i",
                 "link.sdp", "-c", "copy", "-frames:v", "25", "copy.ts") as ffmpeg:
        wait_until(lambda: is_bound(port, "udp") or ffmpeg.poll() is not None)
        run(SEND, *options)
        finish(ffmpeg)
    run(RECEIVE, "copy.ts", "got.yuv")
    assert received("got.yuv") == recorded()[:25]
