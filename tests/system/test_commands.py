"""pipelines/demo, send and receive, as a user runs them."""

import json
import os
import re
import signal
from pathlib import Path

import pytest
from PIL import Image

from support import (
    CODECS, FRAMES, HEIGHT, SIZE, WIDTH, command, digest, finish, launch, listening, output_of,
    probe, psnr, run, scene, started, wait_until,
)

SEND, RECEIVE, DEMO = command("send"), command("receive"), command("demo")
SHORT = ["--size", SIZE, "--frames", FRAMES, "--qp=26"]
AWKWARD = "it's a \"clip\" ! fakesink \\ #1, (é);"


def has_grown(name):
    return Path(name).exists() and Path(name).stat().st_size > 100_000


@pytest.mark.parametrize("name", ["demo", "send", "receive"])
def test_help(name):
    assert run(command(name), "--help").stdout.startswith(f"usage: {name}")


@pytest.mark.parametrize("name", ["demo", "send", "receive", "compare"])
def test_the_version_is_the_plugins(name):
    version = re.search(r"Version +(\S+)", run("gst-inspect-1.0", "mvd").stdout)[1]
    assert run(command(name), "--version").stdout == f"mvd {version}\n"


@pytest.mark.parametrize("codec", CODECS)
def test_every_kind_of_file_holds_the_same_video(codec):
    names = [f"stream.{suffix}" for suffix in (codec, "mkv", "mp4", "mov", "ts")]
    names += ["stream.flv"] * (codec == "h264")
    run(SEND, "test", *names, "--codec", codec, *SHORT)
    videos = set()
    for name in names:
        run(RECEIVE, name, "out.yuv")
        videos.add(digest(Path("out.yuv").read_bytes()))
    assert len(videos) == 1
    assert psnr(Path("out.yuv").read_bytes(), output_of(scene())) > 30


@pytest.mark.parametrize("suffix", ["y4m", "mkv", "mp4", "mov", "ts", "flv"])
def test_restored_files_play(suffix):
    run(SEND, "test", "stream.mkv", *SHORT)
    run(RECEIVE, "stream.mkv", f"out.{suffix}")
    video = probe(f"out.{suffix}")[0]
    assert (video["width"], video["height"]) == (2 * WIDTH, HEIGHT)
    assert int(video["nb_read_frames"]) == FRAMES


def test_awkward_names_stay_names_and_the_printed_line_runs():
    launch(f"{scene()} ! y4menc ! filesink location=source.y4m")
    source = Path("source.y4m").rename(f"{AWKWARD}.y4m")
    stream, video = Path(f"{AWKWARD}.mkv"), Path(f"{AWKWARD}.yuv")
    run(SEND, source, stream, "--qp=26")
    run(RECEIVE, stream, video)
    expected = video.read_bytes()
    assert psnr(expected, output_of(scene())) > 30
    stream.unlink()
    video.unlink()
    run("sh", "-c", run(SEND, source, stream, "--qp=26", "--print").stdout)
    run("sh", "-c", run(RECEIVE, stream, video, "--print").stdout)
    assert digest(video.read_bytes()) == digest(expected)


def test_the_commands_join_by_their_standard_streams():
    launch(f"{scene()} ! mvdrawenc ! filesink location=source.y4m")
    run("bash", "-o", "pipefail", "-c", f"cat source.y4m | {SEND} - - sent.h264 --qp=26 --stats | "
        f"{RECEIVE} - - --stats | ffmpeg -v error -i - out.yuv")
    expected = output_of("filesrc location=sent.h264 ! h264parse ! mvddec")
    assert digest(Path("out.yuv").read_bytes()) == digest(expected)
    assert psnr(expected, output_of(scene())) > 30


def test_ctrl_c_finishes_the_files_at_both_ends():
    with listening("restored.mp4") as (receiver, address):
        with started(SEND, "test", address, "sent.mp4", "--size", SIZE, "--qp=20") as sender:
            wait_until(lambda: has_grown("restored.mp4"))
            for process in (receiver, sender):
                process.send_signal(signal.SIGINT)
                finish(process)
    assert int(probe("restored.mp4")[0]["nb_read_frames"]) > 0
    assert int(probe("sent.mp4")[0]["nb_read_frames"]) > 0


def test_stats_name_the_kernels():
    assert json.loads(run(SEND, "test", "stream.ts", "--stats", *SHORT).stdout)
    report = run(RECEIVE, "stream.ts", "null", "--stats", env={"MVD_PLAIN_KERNELS": "1"})
    assert json.loads(report.stdout)["kernels"] == "plain"


@pytest.mark.parametrize("words, cause", [
    ([SEND, "absent.mkv", "out.mkv"], "no file 'absent.mkv'"),
    ([SEND, "text.mkv", "out.mkv"], "text"),
    ([SEND, "text.mkv", "text.mkv"], "is the source"),
    ([SEND, "test", "out.avi"], ".mkv"),
    ([SEND, "test", "out.h265"], "the codec is h264"),
    ([SEND, "test", "absent/out.mkv"], "absent/out.mkv"),
    ([SEND, "test", "rtp://127.0.0.1"], "port"),
    ([SEND, "test", "out.mkv", "--fusion=magic"], "wiener"),
    ([SEND, "test", "out.mkv", "--prefilter=2"], "prefilter is '2'"),
    ([SEND, "test", "out.mkv", "--set=colour=red"], "no property 'colour'"),
    ([SEND, "test", "out.mkv", "--set=encoder=nosuchenc bitrate=9"], 'no element "nosuchenc"'),
    ([SEND, "test", "out.flv", "--codec=h265"], "h264 only"),
    ([SEND, "test", "out.mkv", "--sound=no such microphone"], "no microphone or file"),
    ([RECEIVE, "text.mkv", "/dev/video99"], "/dev/video99"),
    ([RECEIVE, "text.mkv"], "no display"),
    ([RECEIVE, "text.mkv", "out.yuv"], "demux"),
    ([DEMO, "absent.mkv"], "no file 'absent.mkv'"),
], ids=lambda value: value if isinstance(value, str) else value[0].name)
def test_mistakes_are_named(words, cause):
    Path("text.mkv").write_text("This is not a video.\n" * 100)
    errors = run(*words, status=1).stderr
    assert cause in errors
    assert "Traceback" not in errors


@pytest.mark.parametrize("words, wanted", [
    (["a.mkv", "rtmp://127.0.0.1/live/key"], ["1000"]), (["a.ts", "--look-ahead=200"], ["200"]),
    (["a.ts", "rtp://127.0.0.1:5004"], []), (["-"], []), (["pipe.ts"], []),
    (["a.ts", "--segment=5"], []),
])
def test_send_looks_ahead_only_where_nobody_waits(words, wanted):
    os.mkfifo("pipe.ts")
    assert re.findall(r"look-ahead=(\d+)", run(SEND, "test", *words, "--print").stdout) == wanted


@pytest.mark.parametrize("video, codec", [("test", "h264"), ("my clip.y4m", "h265")])
def test_the_demo_reports_what_it_wrote(video, codec):
    launch(f"{scene()} ! y4menc ! filesink location='my clip.y4m'")
    report = run(DEMO, video, "--codec", codec, *SHORT).stdout
    figures = dict(re.findall(r"^(Plain|Ours) +\d+ kbit/s, luma PSNR ([\d.]+)", report, re.M))
    run("ffmpeg", "-i", "demo-output/restored.y4m", "restored.yuv")
    measured = psnr(Path("restored.yuv").read_bytes(), output_of(scene()))
    assert float(figures["Ours"]) == pytest.approx(measured, abs=0.01)
    plain = ("x264enc pass=quant quantizer=26" if codec == "h264" else "x265enc qp=26")
    plain = output_of(f"{scene()} ! {plain} speed-preset=veryfast tune=zerolatency ! avdec_{codec}")
    assert float(figures["Plain"]) == pytest.approx(psnr(plain, output_of(scene())), abs=0.01)
    assert "frames a second" in report
    with Image.open("demo-output/comparison.png") as picture:
        assert picture.width > 3 * WIDTH
