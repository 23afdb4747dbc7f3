"""Races at the start of a command's pipeline, each forced."""

import sys

from support import ROOT, launch, probe, run, scene


def printed_by(script):
    done = run(sys.executable, "-c", script, env={"PYTHONPATH": str(ROOT / "pipelines")})
    return done.stdout.strip()


# A pipeline gives its elements the clock, says so, and only then gives them the base time.
FRAME_BETWEEN_THE_TWO = """
import threading, time
from mvdtools.lines.pipeline import Gst, Pipeline

pipeline = Pipeline("videotestsrc name=file num-buffers=2 ! mvdpace ! fakesink".split())
has_clock = threading.Event()

def hold(*_):
    has_clock.wait()
    return Gst.PadProbeReturn.REMOVE

def linger(*_):
    has_clock.set()
    time.sleep(0.3)

file = pipeline.find("file")
file.get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, hold)
bus = file.get_parent().get_bus()
bus.enable_sync_message_emission()
bus.connect("sync-message::new-clock", linger)
with pipeline:
    while pipeline.poll():
        pass
    print(file.get_current_running_time() / Gst.SystemClock.obtain().get_time())
"""


def test_a_frame_that_comes_during_the_start_does_not_wait_for_the_machines_uptime():
    assert 0 < float(printed_by(FRAME_BETWEEN_THE_TWO)) < 0.5


# As under gst-launch, the thread that says PAUSED is overtaken by the one that says PLAYING.
PAUSED_NOTED_LAST = """
import threading
from mvdtools.lines.pipeline import Gst, Pipeline

pipeline = Pipeline("mvdtestsrc num-buffers=2 ! decodebin ! mvdenc ! mvdsink uri=a.ts".split())
is_paused, is_playing = threading.Event(), threading.Event()

def linger(_, message):
    if message.src == pipeline.bin and message.parse_state_changed()[1] == Gst.State.PAUSED:
        is_paused.set()
        print(is_playing.wait(30), end=" ")

bus = pipeline.bin.get_bus()
bus.enable_sync_message_emission()
handler = bus.connect("sync-message::state-changed", linger)
pipeline.bin.set_state(Gst.State.PAUSED)
is_paused.wait()
with pipeline:
    bus.disconnect(handler)
    is_playing.set()
    print(bool(bus.timed_pop_filtered(30 * Gst.SECOND, Gst.MessageType.EOS)))
"""


def test_a_pipeline_ends_though_its_states_were_noted_out_of_order():
    assert printed_by(PAUSED_NOTED_LAST) == "True True"


def test_a_files_sound_is_waited_for():
    launch(f"{scene(frames=1)} ! mvdenc ! mvdsink name=out uri=a.mkv "
           "audiotestsrc num-buffers=1 ! identity sleep-time=1000000 ! out.sound")
    assert [stream["codec_type"] for stream in probe("a.mkv")] == ["video", "audio"]


def test_the_arguments_are_read_before_gstreamer_starts_and_looks_for_plugins():
    assert printed_by("import sys, mvdtools.launcher; print('gi' in sys.modules)") == "False"
