"""The pace of a file that is sent live."""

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
