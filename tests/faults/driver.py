"""Drives pipelines from the test's own thread, with pictures that carry their numbers."""

import hashlib
import time
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import gi
import numpy as np

gi.require_version("Gst", "1.0")
gi.require_version("GstVideo", "1.0")
from gi.repository import Gst, GstVideo  # noqa: E402

Gst.init(None)

WIDTH, HEIGHT = 96, 64  # Of a view.
OUT = "appsink name=out sync=false async=false wait-on-eos=false enable-last-sample=false"
CELL = 8


class Failed(Exception):
    """The pipeline posted an error."""


def sender(codec="h264", packing="frame", more="", layout="rows", key=10):
    return (f"mvdenc name=enc codec={codec} layout={layout} packing={packing} qp=24 "
            f"key-int-max={key} n-threads=1 {more}")


def scene(frames, more="", width=WIDTH, height=HEIGHT, views=2, rate=30):
    return (f"mvdtestsrc num-buffers={frames} {more} ! "
            f"video/x-raw,width={views * width},height={height},framerate={rate}/1")


def time_of(frame, rate=30):
    return int(frame * Gst.SECOND / Fraction(rate))


TEXTURE = np.kron(np.random.default_rng(1).integers(60, 190, (128, 128)), np.ones((3, 3), int))


def numbered(frame, view, width=WIDTH, height=HEIGHT):
    """Luma whose first 16 cells spell the frame and the view, over a texture that pans."""
    luma = np.roll(TEXTURE[:height], -(frame + 4 * view), axis=1)[:, :width].astype(np.uint8)
    bits = ((frame * 4 + view) >> np.arange(16) & 1).reshape(4, 4)
    luma[:4 * CELL, :4 * CELL] = (40 + 170 * bits).repeat(CELL, 0).repeat(CELL, 1)
    return luma


def number_in(luma):
    """(frame, view)"""
    cells = luma[CELL // 2:4 * CELL:CELL, CELL // 2:4 * CELL:CELL] > 125
    return divmod(int(cells.ravel() @ (1 << np.arange(16))), 4)


def i420(*views):
    """Side by side, with no colour. The width is a multiple of 8, and the height even."""
    luma = np.hstack(views)
    return luma.tobytes() + b"\x80" * (luma.size // 2)


def raw_caps(width=WIDTH, height=HEIGHT, rate=30, form="I420"):
    rate = Fraction(rate)
    return (f"video/x-raw,format={form},width={width},height={height},"
            f"framerate={rate.numerator}/{rate.denominator}")


@dataclass
class Item:
    """A buffer with none of its metas, as it would be after a network."""

    data: bytes
    caps: str
    pts: int = Gst.CLOCK_TIME_NONE
    dts: int = Gst.CLOCK_TIME_NONE
    duration: int = Gst.CLOCK_TIME_NONE
    key: bool = True

    @staticmethod
    def of(sample):
        buffer = sample.get_buffer()
        segment = sample.get_segment()
        # Encoders move their timestamps to 1000 hours.
        shift = segment.start - segment.time if segment.start >= 3600 * Gst.SECOND else 0
        pts, dts = (t if t == Gst.CLOCK_TIME_NONE else max(t - shift, 0)
                    for t in (buffer.pts, buffer.dts))
        return Item(buffer.extract_dup(0, buffer.get_size()), sample.get_caps().to_string(), pts,
                    dts, buffer.duration, not buffer.has_flags(Gst.BufferFlags.DELTA_UNIT))

    def buffer(self):
        buffer = Gst.Buffer.new_allocate(None, len(self.data), None)
        buffer.fill(0, self.data)
        buffer.pts, buffer.dts, buffer.duration = self.pts, self.dts, self.duration
        if not self.key:
            buffer.set_flags(Gst.BufferFlags.DELTA_UNIT)
        return buffer

    @cached_property
    def info(self):
        return GstVideo.VideoInfo.new_from_caps(Gst.Caps.from_string(self.caps))

    @property
    def size(self):
        return self.info.width, self.info.height

    @property
    def luma(self):
        rows = np.frombuffer(self.data, np.uint8)[:self.info.stride[0] * self.info.height]
        return rows.reshape(self.info.height, -1)[:, :self.info.width]

    def numbers(self, views=2):
        return [number_in(view) for view in np.hsplit(self.luma, views)]


def digests(items):
    assert items, "there is no output"
    return [hashlib.sha256(item.data).hexdigest()[:12] for item in items]


def psnr(found, wanted):
    error = np.mean((np.asarray(found, float) - np.asarray(wanted, float)) ** 2)
    return 10 * np.log10(255**2 / max(error, 1e-3))


def wait_until(condition):
    """The test's timeout ends a wait that would never end."""
    while not condition():
        time.sleep(0.002)


class Feed:
    """Pushes on the pad of an idle appsrc, so that the test alone decides the order of things."""

    def __init__(self, source):
        self.pad = source.get_static_pad("src")
        self.caps = None
        self.has_segment = False
        wait_until(lambda: self.pad.get_sticky_event(Gst.EventType.STREAM_START, 0) is not None)

    def announce(self, caps):
        if caps != self.caps:
            self.pad.push_event(Gst.Event.new_caps(Gst.Caps.from_string(caps)))
            self.caps = caps
        if not self.has_segment:
            segment = Gst.Segment()
            segment.init(Gst.Format.TIME)
            self.pad.push_event(Gst.Event.new_segment(segment))
            self.has_segment = True

    def push(self, item):
        self.announce(item.caps)
        return self.pad.push(item.buffer())

    def view(self, frame, view, pts=None, rate=30, size=(WIDTH, HEIGHT)):
        pts = time_of(frame, rate) if pts is None else pts
        return self.push(Item(i420(numbered(frame, view, *size)), raw_caps(*size, rate), pts))

    def stereo(self, frame, size=(WIDTH, HEIGHT), rate=30):
        data = i420(*(numbered(frame, view, *size) for view in (0, 1)))
        return self.push(Item(data, raw_caps(2 * size[0], size[1], rate), time_of(frame, rate)))

    def end(self):
        self.pad.push_event(Gst.Event.new_eos())


def source(name="in", live=False):
    return f"appsrc name={name} format=time is-live={str(live).lower()}"


class Run:
    """Plays inside a `with` block."""

    def __init__(self, description, state=Gst.State.PLAYING):
        self.pipeline = Gst.parse_launch(description)
        self.state = state
        self.warnings = []
        self.notes = []
        self.dropped = 0
        self.ended = False

    def __enter__(self):
        self.ended = False
        self.pipeline.set_state(self.state)
        return self

    def __exit__(self, *_):
        self.pipeline.set_state(Gst.State.NULL)

    def __getitem__(self, name):
        return self.pipeline.get_by_name(name)

    def feed(self, name="in"):
        return Feed(self[name])

    def stats(self, name="dec"):
        stats = self[name].get_property("stats")
        return {key: stats.get_value(key) for key in map(stats.nth_field_name,
                                                         range(stats.n_fields()))}

    def poll(self, wait=0):
        while message := self.pipeline.get_bus().timed_pop(wait):
            wait = 0
            if message.type == Gst.MessageType.ERROR:
                error, debug = message.parse_error()
                raise Failed(f"{error.message} ({debug})")
            if message.type == Gst.MessageType.WARNING:
                self.warnings.append(message.parse_warning()[0].message)
            elif message.type == Gst.MessageType.ELEMENT:
                self.notes.append(message.get_structure().copy())
            self.dropped += message.type == Gst.MessageType.QOS
            self.ended |= message.type == Gst.MessageType.EOS

    def ready(self, sink="out"):
        """What has come out by now."""
        return [Item.of(sample) for sample in iter(lambda: self[sink].emit("try-pull-sample", 0),
                                                   None)]

    def take(self, count, sink="out"):
        items = []
        while len(items) < count:
            sample = self[sink].emit("try-pull-sample", 20 * Gst.MSECOND)
            if sample is not None:
                items.append(Item.of(sample))
            else:
                self.poll()
                assert not self[sink].get_property("eos"), f"only {len(items)} buffers came"
        return items

    def wait(self):
        while not self.ended:
            self.poll(Gst.SECOND)

    def finish(self, sink="out"):
        self.wait()
        return self.ready(sink)


def output_of(description):
    with Run(f"{description} ! {OUT}") as run:
        return run.finish()


def play(items, description="mvddec name=dec"):
    """Gives the output, and the run for its messages and stats."""
    with Run(f"{source()} ! {description} ! {OUT}") as run:
        feed = run.feed()
        for item in items:
            feed.push(item)
        feed.end()
        output = run.finish()
        run.last_stats = run.stats() if run["dec"] else {}
    return output, run
