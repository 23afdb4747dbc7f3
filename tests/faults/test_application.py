"""What applications do to a running pipeline."""

import ctypes
import os
import time

import pytest
from gi.repository import GLib

from driver import (
    HEIGHT, OUT, WIDTH, Gst, Run, digests, output_of, play, scene, sender, source, time_of,

)

SEEK = Gst.SeekFlags.FLUSH | Gst.SeekFlags.ACCURATE
PREROLLING = OUT.replace("async=false", "max-buffers=1")


def two_cameras(frames, more=""):
    return " ".join(f"{scene(frames, f'view={view} {more}', views=1)} ! enc.view_{view}"
                    for view in (0, 1))


def repeatable_link(codec, packing):
    """x265 does not always code the same pictures alike, so there only lossless bytes repeat."""
    more, show = ("qp=0", "interpolated") if codec == "h265" else ("", "views")
    return f"{sender(codec, packing, more)} ! mvddec n-threads=2 show={show}"


def test_seeks_in_a_recording_give_the_bytes_of_a_first_run(codec, packing):
    with Run(f"{scene(40)} ! {sender(codec, packing)} ! {codec}parse ! mp4mux ! "
             "filesink location=a.mp4") as run:
        run.wait()
    reader = "filesrc location=a.mp4 ! qtdemux ! mvddec"
    first = output_of(reader)
    with Run(f"{reader} ! {PREROLLING}") as run:
        run.take(3)
        # The last seek falls between the two pictures of an alternating instant.
        for target in (25, 0, 10, 31, 13.7):
            assert run.pipeline.seek_simple(Gst.Format.TIME, SEEK, time_of(target) + Gst.MSECOND)
            found = digests(run.take(4))
            start = digests(first).index(found[0])
            assert found == digests(first)[start:start + 4]
            assert start in (int(target), int(target) + (target % 1 > 0))


@pytest.mark.parametrize("inputs", ["stereo", "separate"])
def test_seeks_through_the_sender_give_the_bytes_of_a_first_run(codec, packing, inputs):
    cameras = f"{scene(-1)} !" if inputs == "stereo" else two_cameras(-1)
    with Run(f"{cameras} {repeatable_link(codec, packing)} ! {PREROLLING}") as run:
        first = run.take(6)
        for _ in range(3):
            assert run.pipeline.seek_simple(Gst.Format.TIME, SEEK, Gst.SECOND)
            assert run.take(2)[0].pts == Gst.SECOND
            assert run.pipeline.seek_simple(Gst.Format.TIME, SEEK, 0)
            assert digests(run.take(6)) == digests(first)


def test_caps_change_while_playing(codec, packing):
    sizes = [(WIDTH, HEIGHT)] * 7 + [(64, 96)] * 7 + [(WIDTH, HEIGHT)] * 7
    with Run(f"{source()} ! {sender(codec, packing)} ! mvddec ! {OUT}") as run:
        feed = run.feed()
        for frame, size in enumerate(sizes):
            feed.stereo(frame, size, 30 if frame < 18 else 25)
        feed.end()
        found = run.finish()
    assert [frame.size for frame in found] == [(2 * width, height) for width, height in sizes]
    assert [frame.numbers() for frame in found] == [[(k, 0), (k, 1)] for k in range(21)]
    assert [frame.info.fps_n for frame in found] == [30] * 18 + [25] * 3


def test_separate_cameras_change_size_one_after_the_other():
    with Run(f"{source('left')} ! enc.view_0 {source('right')} ! enc.view_1 {sender()} ! mvddec ! "
             f"{OUT}") as run:
        feeds = [run.feed("left"), run.feed("right")]
        for frame in range(10):
            for view, feed in enumerate(feeds):
                feed.view(frame, view, size=(WIDTH, HEIGHT) if frame < 4 + 2 * view else (64, 48))
        for feed in feeds:
            feed.end()
        found = run.finish()
    assert len(found) == 10
    assert [frame.numbers() for frame in found[6:]] == [[(k, 0), (k, 1)] for k in range(6, 10)]
    assert found[-1].size == (128, 48)


def test_a_view_is_added_and_released(codec, packing):
    with Run(f"{source('a')} ! enc.view_0 {source('b')} ! enc.view_1 {source('c')} "
             f"{sender(codec, packing)} ! mvddec ! {OUT}") as run:
        feeds = [run.feed(name) for name in "abc"]
        counts = [2] * 5 + [3] * 5 + [2] * 5
        for frame, count in enumerate(counts):
            if frame == 5:
                third = run["enc"].request_pad_simple("view_2")
                feeds[2].pad.link(third)
            if frame == 10:
                run["enc"].release_request_pad(third)
            for view in range(count):
                feeds[view].view(frame, view)
        for feed in feeds[:2]:
            feed.end()
        found = run.finish()
    assert [frame.numbers(count) for frame, count in zip(found, counts, strict=True)] == \
        [[(frame, view) for view in range(count)] for frame, count in enumerate(counts)]


def test_releasing_the_pad_that_was_waited_for_ends_the_stream():
    with Run(f"{source()} ! enc.view_0 {source('idle')} ! enc.view_1 {sender()} ! mvddec ! "
             f"{OUT}") as run:
        feed = run.feed()
        feed.view(0, 0)
        feed.end()
        run["enc"].release_request_pad(run["enc"].get_static_pad("view_1"))
        assert [frame.numbers(1) for frame in run.finish()] == [[(0, 0)]]


def test_x265enc_sends_no_unwritten_memory():
    os.environ["MVD_ENCODERS_PATH"] = "."
    first = output_of(f"{scene(1)} ! {sender('h265')} ! video/x-h265,stream-format=byte-stream")[0]
    assert [nal[0] >> 1 for nal in first.data.split(b"\0\0\1")[1:]] == [32, 33, 34, 39, 20]


def test_an_empty_stream_ends(codec):
    assert play([], sender(codec))[0] == []


class Heap(ctypes.Structure):
    _fields_ = [(f"field{k}", ctypes.c_size_t) for k in range(10)]


def heap_bytes():
    """What is allocated and not freed, which unlike resident memory is exact."""
    process = ctypes.CDLL(None)
    if hasattr(process, "__sanitizer_get_current_allocated_bytes"):
        count = getattr(process, "__sanitizer_get_current_allocated_bytes")
        count.restype = ctypes.c_size_t
        return count()
    process.mallinfo2.restype = Heap
    heap = process.mallinfo2()
    return heap.field4 + heap.field7


def end_idle_threads():
    """GLib keeps a few, and each keeps the scratch memory of every job that it has had."""
    GLib.ThreadPool.stop_unused_threads()
    deadline = time.monotonic() + 5
    while GLib.ThreadPool.get_num_unused_threads() > 0 and time.monotonic() < deadline:
        time.sleep(0.002)


def test_fifty_cycles_give_the_same_output_and_leak_nothing(codec, packing):
    run = Run(f"{two_cameras(4)} {repeatable_link(codec, packing)} ! {OUT}")
    outputs, heaps = set(), []
    for cycle in range(50):
        with run:
            if cycle % 2 == 0:
                outputs.add(tuple(digests(run.finish())))
            else:
                time.sleep(cycle / 3000)  # It stops at any point of starting or streaming.
        run.notes.clear()
        end_idle_threads()
        heaps.append(heap_bytes())
    assert [len(output) for output in outputs] == [4]
    # The allocator's caches count too, so the smallest leaks are left to tests/sanitize.
    assert min(heaps[-10:]) - min(heaps[20:30]) < 600_000, heaps


@pytest.mark.parametrize("encoder", ["", "x264enc", "x265enc"], ids=lambda name: name or "built-in")
@pytest.mark.parametrize("rate", [5, 60])
def test_slow_and_fast_rates_with_any_encoder(rate, encoder, packing):
    more = f"encoder={encoder}" if encoder else ""
    found = output_of(f"{scene(50, '', 64, 64, rate=rate)} ! queue ! "
                      f"{sender('h264', packing, more)} ! queue ! mvddec ! queue")
    assert [frame.pts for frame in found] == [time_of(k, rate) for k in range(50)]
    assert {(frame.info.fps_n, frame.info.fps_d) for frame in found} == {(rate, 1)}


def test_a_live_link_holds_no_frame_back(codec, packing):
    with Run(f"{source(live=True)} ! {sender(codec, packing)} ! mvddec ! {OUT}") as run:
        feed = run.feed()
        for frame in range(12):
            feed.stereo(frame)
            assert run.take(1)[0].numbers() == [(frame, 0), (frame, 1)]


@pytest.mark.parametrize("frames, settings, starved", [
    (100_000, "packing=frame eta-mode=first-frame", True),
    (10_000, "packing=alternate", False),
], ids=["starved", "fitted"])
def test_memory_is_flat(frames, settings, starved):
    camera = "videotestsrc pattern=ball ! video/x-raw,format=I420,width=16,height=16"
    second = source("idle", live=True) if starved else camera
    with Run(f"{camera} ! enc.view_0 {second} ! enc.view_1 mvdenc name=enc layout=rows qp=30 "
             f"speed-preset=ultrafast key-int-max=300 n-threads=1 {settings} ! "
             'mvddec name=dec n-threads=1 decoder="avdec_h264 max-threads=1" ! '
             "fakesink sync=false") as run:
        heaps = []
        for part in range(1, 21):
            while run.stats()["instants"] < frames * part // 20:
                run.poll()
                time.sleep(0.02)
            run.notes.clear()
            heaps.append(heap_bytes())
    assert min(heaps[-5:]) - min(heaps[5:10]) < 300_000, heaps
