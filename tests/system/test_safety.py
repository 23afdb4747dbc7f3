"""No command loses what the user has, however it is called and however it ends."""

import os
import shutil
import signal
from pathlib import Path

import pytest

from links import SMALL, has_frames, place_of, received, recorded
from screen import x_server
from support import (
    ROOT, bounded, command, finish, line_of, listening, probe, run, started,
)

SEND, RECEIVE = command("send"), command("receive")
SHORT = ["--frames=3", *SMALL]


@pytest.fixture
def footage():
    run("ffmpeg", "-f", "lavfi", "-i", "testsrc=s=320x120:d=0.2", "-pix_fmt", "yuv420p", "left.mp4")
    return Path(shutil.copy("left.mp4", "right.mp4")).read_bytes()


def test_only_our_own_files_are_replaced_unasked(footage):
    errors = run(SEND, "left.mp4", "right.mp4", "out.ts", status=1).stderr
    assert "--overwrite" in errors and "--right" in errors
    assert "--overwrite" in run(SEND, "test", "rtp://127.0.0.1:9", "--sdp=right.mp4", "--print",
                                status=1).stderr
    assert Path("right.mp4").read_bytes() == footage and not Path("out.ts").exists()
    run(SEND, "test", "right.mp4", "--overwrite", *SHORT)
    Path("empty.mkv").touch()
    names = ["right.mp4", "empty.mkv", "a.ts", "a.flv", "a.mov", "a.h264"]
    for frames in (1, 4):
        run(SEND, "test", *names, *SMALL, f"--frames={frames}")
    assert {probe(name)[0]["nb_read_frames"] for name in names} == {"4"}


@pytest.mark.parametrize("words", [[SEND, "test"], [RECEIVE, "in.ts"]], ids=["send", "receive"])
def test_an_earlier_recording_is_moved_aside_unless_told_otherwise(words):
    run(SEND, "test", "in.ts", "out.mkv", *SHORT)
    earlier = Path("out.mkv").read_bytes()
    options = SHORT * (words[0] == SEND)
    assert "is now 'out.1.mkv'" in run(*words, "out.mkv", *options).stderr
    assert Path("out.1.mkv").read_bytes() == earlier
    run(*words, "out.mkv", "--overwrite", *options)
    assert sorted(map(str, Path().glob("out*"))) == ["out.1.mkv", "out.mkv"]
    said = run(*words, "%Y/take-%H%M%S.mkv", *options).stderr
    [made] = Path().glob("2???/take-??????.mkv")
    assert str(made) in said and probe(made)[0]["nb_read_frames"] == "3"


@pytest.mark.parametrize("line", [
    "{send} test link.mp4 --right=right.mp4 --overwrite",
    "{send} file://$PWD/right.mp4 right.mp4 --overwrite",
    "{send} - right.mp4 --overwrite < right.mp4",
    "{send} test right.mp4 --sound=right.mp4 --overwrite",
    "{send} test rtp://127.0.0.1:9 --sdp=right.mp4 --calibration=left.mp4,right.mp4 --overwrite",
    "{send} test right.mp4 --calibration=. --overwrite",
    "{receive} file://$PWD/right.mp4 link.mp4",
    "{receive} right.mp4 - >> right.mp4",
    "ln right.mp4 $(date +%Y).mp4 && {receive} right.mp4 %Y.mp4 --overwrite",
    "ln right.mp4 comparison.png && {demo} comparison.png --output=.",
    "ln right.mp4 crops.png && {compare} crops.png --output=.",
])
def test_an_input_is_never_written_over(footage, line):
    os.link("right.mp4", "link.mp4")
    names = {name: command(name) for name in ("send", "receive", "demo", "compare")}
    assert "is the source" in run("sh", "-c", line.format(**names), status=1).stderr
    assert Path("right.mp4").read_bytes() == footage


def test_a_destination_named_twice_is_refused():
    assert "twice" in run(SEND, "test", "a.ts", "./a.ts", *SHORT, status=1).stderr


def test_a_command_that_fails_leaves_its_output_as_it_was():
    run(SEND, "test", "kept.mkv", *SHORT)
    kept = Path("kept.mkv").read_bytes()
    Path("text.mkv").write_text("This is not a video.\n" * 100)
    calibration = ROOT / "tests" / "camera" / "samples" / "opencv.yml"
    for words in ([SEND,
                   "text.mkv"], [SEND, "test", f"--calibration={calibration}",
                                 "--size=320x64"], [SEND, "test",
                                                    "--size=16x8"], [RECEIVE, "text.mkv"]):
        run(*words[:2], "kept.mkv", *words[2:], status=1)
        assert Path("kept.mkv").read_bytes() == kept


def test_recordings_play_after_a_kill():
    names = [f"sent.{suffix}" for suffix in ("mp4", "mov", "mkv", "ts", "flv")]
    with listening("restored.mp4") as (receiver, address):
        with started(SEND, "test", address, "sent.h264", *names, "--sound=test", *SMALL) as sender:
            line_of(sender, r"([6-9]\d|\d{3,}) frames")
            line_of(receiver, r"([6-9]\d|\d{3,}) frames")
            for process in (sender, receiver):
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
    assert int(probe("restored.mp4")[0]["nb_read_frames"]) >= 20
    whole = recorded()
    for name in names:
        assert int(probe(name)[0]["nb_read_frames"]) >= 20, name
        run(RECEIVE, name, "got.yuv")
        assert has_frames("got.yuv", 20), name
        assert place_of(received("got.yuv")[:20], whole) == 0


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_other_signals_finish_a_recording_too(number):
    with started(SEND, "test", "sent.mp4", "sent.h264", *SMALL) as sender:
        line_of(sender, r"\d+ frames")
        sender.send_signal(number)
        finish(sender)
    assert int(probe("sent.mp4")[0]["nb_read_frames"]) == len(recorded())


def test_a_full_disk_spoils_only_its_own_file():
    Path("full.ts").symlink_to("/dev/full")
    errors = run(SEND, "test", "full.ts", "sent.h264", "--frames=40", *SMALL, status=1).stderr
    assert "'full.ts' has failed" in errors and "space" in errors
    assert len(recorded()) == 40


def test_a_full_disk_is_an_error_beside_a_window():
    Path("full.mkv").symlink_to("/dev/full")
    run(SEND, "test", "sent.ts", "--frames=10", *SMALL)
    with x_server() as display:
        errors = run(RECEIVE, "sent.ts", "--depth=full.mkv", "--show=depth",
                     env={"DISPLAY": display}, status=1).stderr
    assert "did not all reach 'full.mkv'" in errors


@pytest.mark.parametrize("name", ["send", "receive"])
def test_ctrl_c_ends_a_command_whose_output_nobody_reads(name):
    run(SEND, "test", "in.ts", *SHORT)
    os.mkfifo("pipe.ts")
    with bounded(name, "test" if name == "send" else "in.ts", "pipe.ts",
                 *SMALL * (name == "send")) as process:
        line_of(process, r"\d+ frames")
        process.send_signal(signal.SIGINT)
        assert "did not take" in finish(process, 1).stderr


def test_a_source_that_fails_leaves_a_finished_recording():
    run("ffmpeg", "-f", "lavfi", "-i", "testsrc=s=320x120:d=1", "-pix_fmt", "yuv420p", "in.y4m")
    data = Path("in.y4m").read_bytes()
    at = data.index(b"FRAME", len(data) // 2)
    Path("in.y4m").write_bytes(data[:at] + b"JUNK!" + data[at + 5:])
    run(SEND, "in.y4m", "sent.mp4", status=1)
    assert int(probe("sent.mp4")[0]["nb_read_frames"]) >= 8
