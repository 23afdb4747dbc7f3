"""What a sender needs to run for long, with nobody beside it."""

import json
import re
import shutil
import signal
import urllib.error
import urllib.request
from pathlib import Path

import pytest

from cameras import on_port
from links import free_port
from pages import serving
from support import ROOT, bounded, command, digest, finish, line_of, probe, run, started, wait_until

SEND, RECEIVE = command("send"), command("receive")
SMALL = ["--size=192x64", "--fps=10"]


def clip(name, seconds, *more):
    run("ffmpeg", "-f", "lavfi", "-i", f"testsrc2=s=192x64:r=10:d={seconds}", *more, name)


def video_of(*names):
    for name in names:
        run(RECEIVE, name, f"{name}.yuv", "--overwrite")
    return b"".join(Path(f"{name}.yuv").read_bytes() for name in names)


@pytest.mark.parametrize("name, first", [("a.mkv", "a-0000.mkv"), ("in/%03d.mp4", "in/000.mp4")])
def test_segments_hold_every_frame_and_all_the_sound_once(name, first):
    clip("in.mkv", 6, "-f", "lavfi", "-i", "sine=d=6")
    run(SEND, "in.mkv", name, "whole.h264", "--segment=2", "--key-int-max=20", "--qp=30")
    parts = sorted(Path(first).parent.glob(f"*[0-9]{Path(first).suffix}"))
    assert len(parts) == 3 and parts[0] == Path(first)
    assert digest(video_of(*parts)) == digest(video_of(*sorted(Path().glob("whole-*.h264"))))
    assert len(video_of(*parts)) == 60 * 192 * 64 * 3 // 2
    for part in parts:
        assert int(probe(part)[1]["nb_read_frames"]) * 1024 / 48000 == pytest.approx(2, abs=0.1)
    run(SEND, "test", name, *SMALL, "--frames=2", "--segment=2")
    assert Path(first.replace("0.", "3.")).exists(), "a new start goes on with the numbers"


def test_a_segment_that_is_due_asks_for_its_keyframe():
    run(SEND, "test", "a.ts", *SMALL, "--frames=60", "--segment=2", "--key-int-max=1000")
    assert len(list(Path().glob("a-*.ts"))) >= 2
    assert "cannot be cut" in run("sh", "-c", "gst-launch-1.0 mvdtestsrc ! mvdrawenc ! mvdsink "
                                  "uri=a.y4m segment=2 2>&1; true").stdout


def test_a_segment_that_fails_does_not_end_the_recording():
    Path("a-0001.ts").symlink_to("/dev/full")
    with bounded("send", "test", "a.ts", *SMALL, "--segment=1", "--loop", "--metrics=0") as sender:
        health = line_of(sender, "Metrics at").split()[-1].replace("metrics", "health")
        line_of(sender, ".*space")
        Path("a-0001.ts").unlink()
        wait_until(Path("a-0002.ts").exists)
        wait_until(lambda: get(health) == (200, "ok\n"))
        sender.send_signal(signal.SIGINT)
        assert "did not all reach" in finish(sender, 1).stderr


def test_a_loop_ends_when_gst_launch_is_stopped():
    clip("in.mkv", 0.5, "-f", "lavfi", "-i", "sine=d=0.2")
    line = (f"mvdread name=r uri={Path('in.mkv').absolute().as_uri()} loop=true ! mvdpace ! "
            "mvdenc ! mvdsink name=s uri=a.mkv segment=1 r.sound ! s.sound")
    with started("gst-launch-1.0", "-e", *line.split()) as launched:
        wait_until(Path("a-0001.mkv").exists)
        launched.send_signal(signal.SIGINT)
        assert "Got EOS" in finish(launched).stdout


def test_a_sound_file_loops_too_and_views_of_two_lengths_do_not():
    clip("left.mkv", 0.5)
    clip("right.mkv", 0.6)
    run("ffmpeg", "-f", "lavfi", "-i", "sine=d=0.3", "in.wav")
    run(SEND, "left.mkv", "a.mkv", "--loop", "--frames=20", "--sound=in.wav")
    assert int(probe("a.mkv")[1]["nb_read_frames"]) * 1024 / 48000 == pytest.approx(2, abs=0.3)
    errors = run(SEND, "left.mkv", "b.mkv", "--right=right.mkv", "--loop", status=1).stderr
    assert "one length" in errors


@pytest.mark.parametrize("source, sound", [("in.mp4", True), ("in.y4m", False), ("own.mkv", True),
                                           ("%d.png", False)])
def test_a_file_loops_with_no_frame_lost_and_its_time_unbroken(source, sound):
    clip("in.mp4" if sound else source, 0.5, *["-f", "lavfi", "-i", "sine=d=0.5"] * sound)
    if source == "own.mkv":
        run(SEND, "in.mp4", source)
    run(SEND, source, "a.mkv", "--loop", "--frames=17", "--qp=0", "--layout=full",
        *["--fps=10"] * (source == "%d.png"))
    video, size = video_of("a.mkv"), 192 * 64 * 3 // 2
    assert digest(video) == digest((video[:5 * size] * 4)[:17 * size])
    times = [float(each["pts_time"]) for each in probe("a.mkv", "packet")
             if each["stream_index"] == 0]
    assert times[-1] - times[0] == pytest.approx(1.6, abs=0.15) and times == sorted(set(times))
    assert len(probe("a.mkv")) == 1 + sound


OPTIONS = """\
# The rig.
source = test
destination = a b.ts
destination = c.ts
size = 192x64
frames = 3
key-int-max = 7
set = fusion=lanczos
stats
"""


@pytest.mark.parametrize("saved", [
    OPTIONS.encode(), OPTIONS.replace("\n", " \r\n").encode("utf-8-sig"), OPTIONS.encode("utf-16"),
    OPTIONS.replace("key-int-max = ", "\t--Key_Int_Max ").replace("a b.ts", '"a b.ts"').encode(),
], ids=["plain", "notepad", "wide", "loose"])
def test_options_come_from_a_file_and_the_command_line_comes_first(saved):
    Path("rig.conf").write_bytes(saved)
    line = run(SEND, "--config", "rig.conf", "--frames=5", "--print").stdout
    assert line == run(SEND, "test", "a b.ts", "c.ts", "--size=192x64", "--frames=5",
                       "--key-int-max=7", "--set=fusion=lanczos", "--print").stdout


def test_the_command_line_also_outranks_another_way_to_say_the_same():
    Path("rig.conf").write_text("set = bitrate=500\nset = fusion=lanczos\nno-token")
    words = [SEND, "test", "http://127.0.0.1:8080", "--bitrate=900", "--token=sesame", "--print"]
    assert run(*words, "--config=rig.conf").stdout == run(*words, "--set=fusion=lanczos").stdout


@pytest.mark.parametrize("line, cause", [
    ("bitrat = 5", "line 10 of 'rig.conf' names 'bitrat'"), ("source = b", "a second value"),
    ("quiet = perhaps", "neither true nor false"), ("fps =", "no value"), ("fps = x", "--fps"),
])
def test_a_mistake_in_the_file_is_named(line, cause):
    Path("rig.conf").write_text(OPTIONS + line)
    assert cause in run(SEND, "--config=rig.conf", status=2).stderr


def test_the_units_command_runs_with_such_a_file():
    unit = (ROOT / "build" / "pipelines" / "mvd-send@.service").read_text()
    words = re.search(r"^ExecStart=\S+/mvd-send (.*)", unit, re.M)[1]
    Path(re.search(r"^LoadCredential=(\w+):", unit, re.M)[1]).write_text(OPTIONS)
    stats = run(SEND, *words.replace("${CREDENTIALS_DIRECTORY}", ".").split()).stdout
    assert json.loads(stats)["instants"] == 3
    if shutil.which("systemd-analyze"):
        Path("a@.service").write_text(re.sub(r"\S+/mvd-send", f"ExecStart={SEND}", unit))
        assert run("systemd-analyze", "verify", "--man=no", "./a@.service").stderr == ""


def get(url, token=None):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    request = urllib.request.Request(url, headers=headers)
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


def test_the_page_has_metrics_and_health_behind_its_token():
    with serving("--token=sesame") as (sender, page):
        site = page.partition("/?")[0]
        line_of(sender, r"\d+ frames")
        assert [get(f"{site}/{path}")[0] for path in ("health", "metrics")] == [401, 401]
        wait_until(lambda: get(f"{site}/health?token=sesame") == (200, "ok\n"))
        lines = get(f"{site}/metrics", "sesame")[1].splitlines()
    values = dict(line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
    assert float(values['mvd_frames_total{element="sender"}']) > 0
    assert values['mvd_viewers{element="sink0"}'] == "0" and "sesame" not in "".join(lines)
    assert {f"# TYPE {name.partition('{')[0]} {'counter' if '_total{' in name else 'gauge'}"
            for name in values} == {line for line in lines if line.startswith("# TYPE")}


def test_health_on_a_port_of_its_own_tells_of_a_lost_camera():
    with bounded("send", on_port("tcp", free_port())[1], "a.ts", "--metrics=0") as sender:
        metrics = line_of(sender, "Metrics at").split()[-1]
        line_of(sender, "the source")
        status, cause = get(metrics.replace("metrics", "health"))
        assert status == 503 and "the source is lost" in cause
        assert 'mvd_source_lost{element="reader"} 1' in get(metrics)[1]
        assert get(metrics.replace("metrics", "whep"))[0] == 404
