"""What the receiver writes is right in ffmpeg."""

import time
from pathlib import Path

import pytest

from links import SMALL
from support import command, finish, launch_error, listening, probe, run

SEND, RECEIVE = command("send"), command("receive")
EXACT = ["--qp=0", "--layout=full"]


def pattern(name, size, *more):
    run("ffmpeg", "-f", "lavfi", "-i", "testsrc=s=320x120:r=25:d=0.24", "-vf",
        f"scale={size},setsar=1", "-pix_fmt", "yuv420p", *more, name)
    return name


@pytest.mark.parametrize("size", ["324x120", "68x35"])
def test_raw_files_at_any_width(size):
    run("ffmpeg", "-i", pattern("in.y4m", size), "in.yuv")
    run(SEND, "in.y4m", "sent.ts", *EXACT)
    for name in ("got.yuv", "got.y4m", "got.mp4"):
        run(RECEIVE, "sent.ts", name)
    run("ffmpeg", "-i", "got.y4m", "read.yuv")
    assert len({Path(name).read_bytes() for name in ("in.yuv", "got.yuv", "read.yuv")}) == 1
    assert probe("got.mp4")[0]["nb_read_frames"] == "6"


@pytest.mark.parametrize("range_", ["pc", "tv"])
def test_the_range_is_stated(range_):
    run(SEND, pattern("in.y4m", "320x120", "-color_range", range_), "sent.ts", *EXACT)
    for name in ("got.y4m", "got.mkv"):
        run(RECEIVE, "sent.ts", name)
        assert probe(name)[0]["color_range"] == range_
    assert ("full range" in run(RECEIVE, "sent.ts", "got.yuv").stderr) == (range_ == "pc")


@pytest.mark.parametrize("aspect, stereo", [("1", True), ("2", True), ("1", False)])
def test_matroska_keeps_the_shape_of_a_pixel(aspect, stereo):
    label = ["-metadata:s:v", "stereo_mode=left_right"] * stereo
    run(SEND, pattern("in.mkv", "320x120", "-vf", f"setsar={aspect}", *label), "sent.ts")
    run(RECEIVE, "sent.ts", "got.mkv")
    assert probe("got.mkv")[0]["sample_aspect_ratio"] == f"{aspect}:1"
    assert probe("got.mkv")[0]["tags"]["stereo_mode"] == "left_right"


def test_a_change_of_size_loses_no_frame():
    pattern("a.ts", "320x120")
    pattern("b.ts", "256x96", "-output_ts_offset", "0.24")
    Path("in.ts").write_bytes(Path("a.ts").read_bytes() + Path("b.ts").read_bytes())
    run(SEND, "in.ts", "sent.ts")
    assert "320x120 to 256x96" in run(SEND, "in.ts", "sent.mp4").stderr
    for source, name in [("sent.mp4", "a.y4m"),
                         *(("sent.ts", f"b.{k}") for k in ("y4m", "mp4", "mkv"))]:
        run(RECEIVE, source, name)
        assert [(frame["width"], frame["height"])
                for frame in probe(name, "frame")] == [(320, 120)] * 12
    assert "256x96" in launch_error(
        "filesrc location=sent.ts ! tsdemux ! mvddec ! mvdrawenc ! fakesink")


def test_the_frames_of_a_plain_stream_are_counted():
    assert "6 frames in all" in run(RECEIVE, pattern("in.mp4", "320x120"), "null").stderr


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_a_recording_starts_with_its_first_picture(suffix):
    with listening(f"got.{suffix}", "--idle=1") as (receiver, address):
        time.sleep(1)
        run(SEND, "test", address, "--frames=10", *SMALL)
        finish(receiver)
    assert float(probe(f"got.{suffix}", "packet")[0]["pts_time"]) < 0.02
