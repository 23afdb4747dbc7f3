"""Races at the start of a command's pipeline, each forced."""

import sys

from support import ROOT, run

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
    done = run(sys.executable, "-c", FRAME_BETWEEN_THE_TWO,
               env={"PYTHONPATH": str(ROOT / "pipelines")})
    assert 0 < float(done.stdout) < 0.5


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
    done = run(sys.executable, "-c", SOUND_BEFORE_THE_START,
               env={"PYTHONPATH": str(ROOT / "pipelines")})
    assert done.stdout == "True\n"
