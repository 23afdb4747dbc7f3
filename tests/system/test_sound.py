"""Sound arrives, in step with the picture. The source flashes and beeps once a second."""

import json
import subprocess
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from links import free_port, is_bound, relay
from path import BadPath
from screen import x_server
from support import (
    bounded, command, finish, interrupt, line_of, listening, port_of, probe, run, started,
    wait_until,
)

SEND, RECEIVE = command("send"), command("receive")
RATE, MOST_APART = 48000, 0.04
BEEPS = "aevalsrc='0.5*sin(2*PI*1000*t)*between(mod(t,1),0.6,0.7)':s=44100"
FLASHES = "color=black:s=128x48:r=25,drawbox=c=white:t=fill:enable='between(mod(t,1),0.59,0.7)'"


def clip(name="in.mkv", seconds=3, *more):
    run("ffmpeg", "-f", "lavfi", "-i", FLASHES, "-f", "lavfi", "-i", BEEPS, "-t", seconds, *more,
        name)
    return name


def onsets(levels, times):
    high = levels > levels.max() / 2
    return np.asarray(times)[1:][high[1:] & ~high[:-1]]


def decoded(name, *words):
    return subprocess.check_output(["ffmpeg", "-v", "error", "-i", name, *words, "-"], timeout=60)


def beeps_in(samples, start=0):
    levels = np.abs(samples[:len(samples) // 96 * 96].astype(int)).reshape(-1, 96).max(1)
    assert levels.max() > 5000
    return onsets(levels, start + np.arange(len(levels)) * 96 / RATE)


def check_in_step(name, least=3):
    """Counts the samples from the first one's time, as players do."""
    frames = json.loads(run("ffprobe", "-v", "error", "-of", "json", "-show_entries",
                            "frame=media_type,best_effort_timestamp_time", name).stdout)["frames"]
    video, sound = ([float(frame["best_effort_timestamp_time"]) for frame in frames
                     if frame["media_type"] == kind] for kind in ("video", "audio"))
    lumas = decoded(name, "-vsync", "passthrough", "-s", "2x2", "-pix_fmt", "gray", "-f",
                    "rawvideo")
    flashes = onsets(np.frombuffer(lumas, np.uint8)[::4], video)
    samples = np.frombuffer(decoded(name, "-ac", "1", "-ar", str(RATE), "-f", "s16le"), np.int16)
    beeps = beeps_in(samples, sound[0])
    assert min(len(flashes), len(beeps)) >= least, name
    apart = [min(beeps - flash, key=abs) for flash in flashes[-least:]]
    assert max(map(abs, apart)) < MOST_APART, (name, apart)


def kinds_in(name):
    return sorted(stream["codec_type"] for stream in probe(name))


@pytest.mark.parametrize("source", ["in.mp4", "in.ts"])
def test_every_container_keeps_it_in_step(source):
    suffixes = ["ts", "mp4", "mov", "mkv", "flv"]
    run(SEND, clip(source), *(f"sent.{suffix}" for suffix in suffixes), "--packing=frame")
    for k, suffix in enumerate(suffixes):
        check_in_step(f"sent.{suffix}")
        run(RECEIVE, f"sent.{suffix}", f"got.{suffixes[k - 1]}")
        check_in_step(f"got.{suffixes[k - 1]}")


@pytest.mark.parametrize("kind", ["rtp", "sdp", "srt", "rtsp", "rtmp"])
def test_every_transport_keeps_it_in_step(kind):
    port = free_port()
    address = f"{kind.replace('sdp', 'rtp')}://127.0.0.1:{port}" + "/live/rig" * (len(kind) == 4)
    # Where the receiver joins a stream that is under way, that lasts until it has seen enough.
    joins = kind in ("rtsp", "rtmp")
    send = [clip(seconds=40 if joins else 6), address, "--key-int-max=25", "--no-adapt"]
    with ExitStack() as stack:
        if kind == "rtmp":
            stack.enter_context(relay(port, free_port()))
        if kind == "sdp":
            run(SEND, *send, "--sdp=link.sdp", "--print")
        if kind == "rtsp":
            sender = stack.enter_context(bounded("send", *send))
            port_of(sender)
        source = {"sdp": "link.sdp", "srt": f"{address}?mode=listener"}.get(kind, address)
        receiver = stack.enter_context(bounded("receive", source, "got.mkv", "--idle=2"))
        if kind != "rtsp":
            wait_until(lambda: kind == "rtmp" or is_bound(port, "udp"))
            sender = stack.enter_context(bounded("send", *send))
        if joins:
            line_of(receiver, r"\d{3,} frames")
        (interrupt if joins else finish)(sender)
        finish(receiver)
    check_in_step("got.mkv", least=2 if joins else 5)


def test_a_recording_keeps_room_for_sound_that_is_announced_and_late():
    class LateSound(BadPath):
        def _take(self, port, packet, origin):
            if self._offsets[port] != 2 or len(self.video) > 60:
                super()._take(port, packet, origin)

    with listening("got.mkv", "--idle=2") as (receiver, address), LateSound(address) as path:
        run(SEND, clip(seconds=6), path.address, "--no-adapt")
        finish(receiver)
    check_in_step("got.mkv", least=2)


def test_restored_video_is_served_with_its_sound():
    run(SEND, clip(seconds=30), "sent.ts")
    with bounded("receive", "sent.ts", "rtsp://127.0.0.1:0/view") as receiver:
        run("ffmpeg", "-rtsp_transport", "tcp", "-i", f"rtsp://127.0.0.1:{port_of(receiver)}/view",
            "-t", "3.5", "-c", "copy", "watched.mkv")
        interrupt(receiver)
    assert (probe("watched.mkv")[0]["width"], probe("watched.mkv")[0]["height"]) == (128, 48)
    check_in_step("watched.mkv", least=2)


def test_where_it_cannot_go_the_command_says_so():
    assert "'sent.h264' cannot carry sound" in run(SEND, clip(), "sent.h264", "sent.ts").stderr
    assert "'got.y4m' cannot carry sound" in run(RECEIVE, "sent.ts", "got.y4m").stderr
    run(SEND, "in.mkv", "mute.ts", "--sound=none")
    run(RECEIVE, "sent.ts", "mute.mkv", "--sound=none")
    assert kinds_in("mute.ts") == kinds_in("mute.mkv") == ["video"]


def test_it_lasts_as_long_as_the_picture():
    run(SEND, clip(seconds=60), "cut.mp4", "--frames=25")
    assert [float(stream["duration"]) for stream in probe("cut.mp4")] == pytest.approx([1, 1],
                                                                                       abs=0.15)
    run("ffmpeg", "-f", "lavfi", "-i", "sine=d=0.5", "brief.wav")
    run(SEND, "in.mkv", "long.ts", "--sound=brief.wav", "--frames=700", "--packing=frame")
    run("ffmpeg", "-i", "long.ts", "-i", "brief.wav", "-map", "0:v", "-map", "1", "-c:v", "copy",
        "short.ts")
    run(RECEIVE, "short.ts", "got.mp4")
    assert int(probe("got.mp4")[0]["nb_read_frames"]) == 700


@pytest.mark.parametrize("name, sound", [
    ("gap.mkv", "aselect='not(between(t,1,14))'"), ("late.mkv", "aselect='gt(t,14)'"),
    ("brief.mp4", "atrim=end=3"),
])
def test_sound_that_is_there_only_in_part_holds_nothing_up(name, sound):
    run(SEND, clip(name, 18, "-af", sound), "sent.mp4", "--packing=frame")
    assert int(
        probe("sent.mp4")[0]["nb_read_frames"]) == 18 * 25 and "audio" in kinds_in("sent.mp4")


def test_it_is_in_step_for_one_who_joins_between_keyframes():
    run(SEND, clip(seconds=7), "sent.ts", "--key-int-max=50")
    whole = Path("sent.ts").read_bytes()
    Path("joined.ts").write_bytes(whole[len(whole) // 188 // 8 * 188:])
    run(RECEIVE, "joined.ts", "got.mp4")
    check_in_step("got.mp4")


def test_the_right_source_may_have_it():
    run(SEND, clip("mute.mkv", 1, "-an"), "sent.ts", "--right", clip(seconds=1))
    assert kinds_in("sent.ts") == ["audio", "video"]


def test_a_view_that_its_sound_has_moved_keeps_its_partner():
    scene = ["-f", "lavfi", "-i", "testsrc=s=64x48:r=30:d=0.5"]
    exact = ["-pix_fmt", "yuv420p", "-qp", "0"]
    run("ffmpeg", *scene, "-f", "lavfi", "-i", "sine=d=0.5", "-c:a", "aac", *exact, "left.mkv")
    run("ffmpeg", *scene, *exact, "right.mkv")
    run(SEND, "left.mkv", "sent.mkv", "--right=right.mkv", "--qp=0", "--layout=full")
    run(RECEIVE, "sent.mkv", "got.y4m")
    views = np.frombuffer(decoded("got.y4m", "-pix_fmt", "gray", "-f", "rawvideo"), np.uint8)
    views = views.reshape(15, 48, 2, 64)
    assert np.array_equal(views[:, :, 0], views[:, :, 1])


def test_the_printed_lines_carry_it():
    run("sh", "-c", run(SEND, clip(), "sent.ts", "sent.mp4", "--print").stdout)
    run("sh", "-c", run(RECEIVE, "sent.ts", "got.mkv", "--print").stdout)
    assert kinds_in("sent.mp4") == kinds_in("got.mkv") == ["audio", "video"]


@pytest.fixture
def sound_server(monkeypatch, tmp_path):
    """A real one, whose speaker can be listened to as a microphone named "Rig microphone"."""
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path}/sound")
    modules = [f"module-native-protocol-unix socket={tmp_path}/sound auth-anonymous=1",
               "module-null-sink sink_name=room rate=48000 norewinds=1",
               "module-remap-source master=room.monitor source_name=mic "
               "source_properties='device.description=\"Rig microphone\"'"]
    with started("pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm",
                 *(f"--load={module}" for module in modules),
                 env={"HOME": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path)}):
        wait_until(lambda: "mic" in subprocess.run(["pactl", "list", "short", "sources"], text=True,
                                                   capture_output=True).stdout)
        yield


def test_a_named_microphone_is_heard(sound_server):
    with started("gst-launch-1.0", "audiotestsrc", "!", "pulsesink"):
        with listening("got.mkv", "--idle=1") as (receiver, address):
            run(SEND, "test", address, "--sound=rig micro", "--size=128x48", "--frames=90")
            finish(receiver)
    samples = np.frombuffer(decoded("got.mkv", "-ac", "1", "-ar", str(RATE), "-f", "s16le"),
                            np.int16)
    assert np.abs(np.fft.rfft(samples, 4 * RATE)).argmax() / 4 == pytest.approx(440, abs=3)


def test_the_window_comes_with_sound(sound_server, monkeypatch):
    heard = Path("heard.raw")
    heard.touch()

    def has_heard_two_beeps():
        raw = heard.read_bytes()
        samples = np.frombuffer(raw, np.int16, len(raw) // 2)
        return samples[:-96].max(initial=0) > 5000 and len(beeps_in(samples)) >= 2

    with x_server() as display, started("sh", "-c", "exec parec -d room.monitor --channels=1 "
                                        f"--rate={RATE} --latency-msec=50 > {heard}"):
        monkeypatch.setenv("DISPLAY", display)
        with listening() as (receiver, address), bounded("send", clip(seconds=60),
                                                         address) as sender:
            wait_until(has_heard_two_beeps)
            interrupt(receiver)
            interrupt(sender)
