"""Races at the start of a command's pipeline, each forced."""

import sys

from support import ROOT, run


def printed_by(script):
    done = run(sys.executable, "-c", script, env={"PYTHONPATH": str(ROOT / "pipelines")})
    return done.stdout.strip()


# A pipeline gives its elements the clock, says so, and only then gives them the base time.
FRAME_BETWEEN_THE_TWO = """
import threading, time
from mvdtools.pipeline import Gst, Pipeline

pipeline = Pipeline("videotestsrc name=file num-buffers=2 ! clocksync name=pace "
                    "sync-to-first=true ! fakesink".split())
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
    while pipeline.poll() and not pipeline.find("pace").get_property("ts-offset"):
        pass
    print(pipeline.find("pace").get_property("ts-offset") / Gst.SystemClock.obtain().get_time())
"""


def test_a_frame_that_comes_during_the_start_does_not_wait_for_the_machines_uptime():
    assert 0 < float(printed_by(FRAME_BETWEEN_THE_TWO)) < 0.5


# A demuxer offers its sound before the pipeline plays, and gives none until its picture is taken.
SOUND_BEFORE_THE_START = """
from mvdtools.pipeline import Gst, Pipeline

pipeline = Pipeline("videotestsrc num-buffers=2 ! appsink name=picture async=false "
                    "appsrc name=sound".split())
pipeline.add("queue ! decodebin ! fakesink async=false".split(),
             pipeline.find("sound").get_static_pad("src"))
with pipeline:
    print(pipeline.find("picture").emit("try-pull-sample", 30 * Gst.SECOND) is not None)
"""


def test_a_decoder_that_has_no_sound_yet_does_not_hold_up_the_picture():
    assert printed_by(SOUND_BEFORE_THE_START) == "True"


SOUND_THAT_IS_SLOW_TO_READ = """
from mvdtools.feed import Consumer, Feed
from mvdtools.pipeline import Pipeline
from mvdtools.taps import sound_tap, video_tap

class Listener(Consumer):
    takes_sound = True
    def take_video(self, piece, feed): pass
    def take_sound(self, piece): print("heard")

pipeline = Pipeline("videotestsrc num-buffers=1 ! x264enc !".split()
                    + video_tap("video/x-h264,stream-format=byte-stream")
                    + "audiotestsrc num-buffers=1 ! identity sleep-time=1000000 !".split()
                    + sound_tap())
feed = Feed([Listener()])
feed.attach(pipeline, True)
with pipeline:
    pipeline.run(is_over=feed.is_over)
    feed.consumers = []
"""


def test_a_files_sound_is_waited_for():
    assert "heard" in printed_by(SOUND_THAT_IS_SLOW_TO_READ)


def test_the_arguments_are_read_before_gstreamer_starts_and_looks_for_plugins():
    assert printed_by("import sys, mvdtools.launcher; print('gi' in sys.modules)") == "False"
