"""compatible=true, as ffmpeg sees it."""

import json
from pathlib import Path

import pytest

from support import (HEIGHT, SIZE, WIDTH, command, launch, launch_error, output_of, psnr, run,
                     scene)

SEND = [command("send"), f"--size={SIZE}", "--frames=12", "test"]


def first_frame(name):
    found = run("ffprobe", "-v", "error", "-of", "json", "-show_frames", name).stdout
    return json.loads(found)["frames"][0]


def is_marked(name):
    return "Stereo 3D" in str(first_frame(name).get("side_data_list"))


def played(name):
    """Both eyes, at the shape that the file states."""
    frame = first_frame(name)
    across, down = map(int, frame["sample_aspect_ratio"].split(":"))
    assert frame["width"] * across * HEIGHT == frame["height"] * down * 2 * WIDTH
    run("ffmpeg", "-y", "-i", name, "-s", SIZE, "-sws_flags", "lanczos", "-f", "rawvideo",
        "out.yuv")
    return Path("out.yuv").read_bytes()


@pytest.mark.parametrize("codec, more, muxer, name", [
    ("h264", "bitrate=300", "mpegtsmux", "a.ts"),
    ("h264", "qp=28 scale-x=4 scale-y=6", "matroskamux", "a.mkv"),
    ("h265", "qp=28 layout=columns", "mp4mux", "a.mp4"),
    ("h264", "layout=columns encoder='x264enc pass=quant quantizer=28'", "flvmux", "a.flv"),
])
def test_ffmpeg_shows_it_rightly_and_mvddec_better(codec, more, muxer, name):
    launch(f"{scene()} ! mvdenc compatible=true codec={codec} {more} ! {codec}parse ! {muxer} ! "
           f"filesink location={name}")
    assert is_marked(name)
    assert "side by side" in run("ffmpeg", "-i", name, "-vf", "showinfo", "-f", "null", "-").stderr
    original, stock = output_of(scene()), played(name)
    restored = output_of(f"filesrc location={name} ! parsebin ! mvddec")
    assert psnr(restored, original) > psnr(stock, original) > 24


@pytest.mark.parametrize("name, options, expected", [
    ("a.mkv", [], True), ("a.mp4", [], True), ("a.ts", [], False),
    ("a.ts", ["--compatible=true"], True), ("a.mkv", ["--compatible=false"], False),
    ("a.mkv", ["--set=input_views=4"], False),
    ("a.mkv", ["--layout=rows"], False), ("a.mp4", ["--packing=alternate"], False),
])
def test_send_chooses_it_for_players_unless_told_otherwise(name, options, expected):
    run(*SEND, name, *options)
    assert is_marked(name) == expected
    assert not expected or len(played(name)) == 12 * WIDTH * HEIGHT * 3


def test_send_chooses_it_for_rtmp():
    assert "compatible=true" in run(*SEND, "rtmp://127.0.0.1/live/a", "--print").stdout


@pytest.mark.parametrize("setting, cause", [
    ("packing=alternate", "packing=alternate"), ("layout=mixed", "layout=mixed"),
    ("input-views=4", "4 views"),
])
def test_what_no_player_shows_is_refused(setting, cause):
    assert cause in launch_error(f"{scene()} ! mvdenc compatible=true {setting} ! fakesink")
